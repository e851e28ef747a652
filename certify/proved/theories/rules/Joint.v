(** Bounds on every joint play, whatever the follower knows: ceilings, the part [joint], and cuts where
    the state is hidden. One rule and one proof serve them all. *)
From Exact Require Export Curves.

Record polygon := { least : Q; most : Q; sides : list (Q * Q) }.

Section Checker.
Variables (g : game) (allowed : nat -> state -> list action).

(** Each point [(w, H)] of each entry's curve says that [alpha wL + w wF <= H]. *)
Definition check_curves {A} (alpha : Q) (curve_of : A -> curve) (stated : staged A) : bool :=
  check_staged stated (fun t s e =>
    let later := layer g stated (S t) in
    forallb (fun '(w, H) => forallb (fun b =>
      check_column g t s (allowed t s) b (fun _ m => Some (alpha * rL m + w * rF m)%Q)
        (fun s' => let? e' := lookup s' later in curve_at (curve_of e') w) H)
      (actsF g (seeF g s))) (points (curve_of e))).
End Checker.

Definition range_of (J : polygon) : curve :=
  {| points := [(- (1), - least J); (1, most J)]%Q; least_slope := None; most_slope := None |}.
Definition sides_of (J : polygon) : curve :=
  {| points := sides J; least_slope := Some (least J); most_slope := Some (most J) |}.

Definition check_joint (g : game) (joint : staged polygon) : bool :=
  check_curves g (every_action g) 0 range_of joint && check_curves g (every_action g) 1 sides_of joint.

(** [J(alpha, beta)] of the specification. *)
Definition toward (J : polygon) (alpha beta : Q) : option Q :=
  if (alpha =? 0)%Q then Some (beta * if 0 <=? beta then most J else least J)%Q
  else require (0 <? alpha)%Q; let? H := curve_at (sides_of J) (beta / alpha) in Some (alpha * H)%Q.

Section Soundness.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Variable P : response g x.

Definition earns (alpha beta : R) (hF : history) (s : state) (hL : history) : R :=
  alpha * gets P Leader hF s hL + beta * gets P Follower hF s hL.

(** In state [s], after any two histories whose clock shows [k]. *)
Definition always (k : nat) (s : state) (alpha beta H : R) : Prop :=
  forall hF hL, clock g (length hF) = k -> length hL = length hF -> earns alpha beta hF s hL <= H.

Lemma earns_bounded alpha beta : exists C, forall hF s hL, earns alpha beta hF s hL <= C.
Proof.
  destruct (gets_value P Leader) as [(C & _ & L) _], (gets_value P Follower) as [(C' & _ & F) _].
  assert (Scale : forall a v C, Rabs v <= C -> a * v <= Rabs a * C).
  { intros a v B Hv. eapply Rle_trans; [apply Rle_abs|]. rewrite Rabs_mult. auto using Rmult_le_compat_l, Rabs_pos. }
  exists (Rabs alpha * C + Rabs beta * C'). intros. apply Rplus_le_compat; auto.
Qed.

Lemma earns_step alpha beta hF s hL : let b := reply P hF (seeF g s) in
  earns alpha beta hF s hL = expect (actsL g (seeL g s)) (x hL (seeL g s)) (fun a =>
    let m := moves g s a b in alpha * Q2R (rL m) + beta * Q2R (rF m) +
    ahead g (length hF) m (fun s' => earns alpha beta ((seeF g s, b) :: hF) s' ((seeL g s, a) :: hL))).
Proof.
  intros b. unfold earns at 1. rewrite !(gets_reply g x P _ hF). unfold reward, carry. fold b.
  rewrite <- !(lin_add (expect _ _)), <- !(lin_scale (expect _ _)), <- (lin_add (expect _ _)).
  apply lin_ext. intros a. unfold earns. cbv zeta.
  rewrite (lin_add (ahead g _ _)), !(lin_scale (ahead g _ _)). simpl. lra.
Qed.

Definition slopes_hold (k : nat) (s : state) (C : curve) : Prop :=
  (forall u, least_slope C = Some u -> always k s 0 (-1) (- Q2R u)) /\
  (forall u, most_slope C = Some u -> always k s 0 1 (Q2R u)).

Lemma always_curve k s alpha c C w H : slopes_hold k s C ->
  (forall w H, In (w, H) (points C) -> always k s alpha (Q2R w) (Q2R H + c)) ->
  curve_at C w = Some H -> always k s alpha (Q2R w) (Q2R H + c).
Proof.
  intros [Least Most] Points At hF hL Clock Length. rewrite <- (Rmult_1_r (_ + c)).
  apply (curve_sound _ _ 1 c C w H); [| | |easy].
  - intros w' H' Point. rewrite Rmult_1_r. now apply Points.
  - intros u Hu. specialize (Least u Hu hF hL Clock Length). unfold earns in Least. lra.
  - intros u Hu. specialize (Most u Hu hF hL Clock Length). unfold earns in Most. lra.
Qed.

Theorem curves_sound {A} allowed alpha (curve_of : A -> curve) stated : keeps_to g allowed x ->
  check_curves g allowed alpha curve_of stated = true ->
  (forall t s e, lookup s (layer g stated t) = Some e -> slopes_hold (clock g t) s (curve_of e)) ->
  forall t s e w H, lookup s (layer g stated t) = Some e -> curve_at (curve_of e) w = Some H ->
    always (clock g t) s (Q2R alpha) (Q2R w) (Q2R H).
Proof.
  intros Keeps Checked Slopes t s e w H Found At hF hL Clock Length.
  apply (staged_sound g stated _ (fun k s e c => forall w H, In (w, H) (points (curve_of e)) ->
    always k s (Q2R alpha) (Q2R w) (Q2R H + c)) Checked) with (t := t) (s := s) (e := e) (w := 1); [| |easy|].
  3: { intros c Points. rewrite Rmult_1_r. eapply always_curve; eauto. }
  all: clear t s e w H Found At hF hL Clock Length.
  - intros e. destruct (for_large_list (points (curve_of e)) (fun point c => forall k s,
      always k s (Q2R alpha) (Q2R (fst point)) (Q2R (snd point) + c))) as [C Large].
    + intros [w H]. destruct (earns_bounded (Q2R alpha) (Q2R w)) as [C B]. exists (C - Q2R H).
      intros c Hc k s hF hL _ _. specialize (B hF s hL). simpl. lra.
    + exists C. intros c Hc k s w H Point. apply (Large c Hc _ Point).
  - intros t s e c Hc Test Later w H Point hF hL Clock Length. rewrite earns_step.
    apply (expect_at_most _ _ (X _ _)). intros a Ha Played. cbv zeta. rewrite (proj1 (ahead_clock g _ _ Clock)).
    pose proof (every (every Test Point) (reply_legal P hF (seeF g s))) as Column.
    apply (column_sound _ _ _ _ _ _ _ _ a) in Column as (Present & ? & [= <-] & Le); [|apply (Keeps t hL); congruence].
    autorewrite with reals in Le. eapply Rle_trans; [|apply Rplus_le_compat_r, Le].
    rewrite (Rplus_assoc _ _ (_ * c)). apply Rplus_le_compat_l, (ahead_near g); [easy|].
    intros s' p [H' Figure]%Present. rewrite Figure. unpack.
    eapply always_curve; eauto; [now apply same_clock in Clock|simpl; congruence].
Qed.

(** * The part [joint] *)
Definition joint_holds (joint : staged polygon) : Prop := forall t s J alpha beta H,
  lookup s (layer g joint t) = Some J -> toward J alpha beta = Some H ->
  always (clock g t) s (Q2R alpha) (Q2R beta) (Q2R H).

Theorem joint_sound joint : check_joint g joint = true -> joint_holds joint.
Proof.
  intros [Range Sides]%andb_prop.
  assert (Slopes : forall t s J, lookup s (layer g joint t) = Some J -> slopes_hold (clock g t) s (sides_of J)).
  { intros t s J Found. pose proof (curves_sound _ _ _ _ (keeps_to_every g x) Range ltac:(easy) t s J) as Holds.
    split; intros u [= <-].
    - specialize (Holds (- (1))%Q _ Found eq_refl). now autorewrite with reals in Holds.
    - specialize (Holds 1%Q _ Found eq_refl). now autorewrite with reals in Holds. }
  intros t s J alpha beta H Found At hF hL Clock Length. unfold toward in At. destruct (qeq_spec alpha 0) as [->|_].
  - destruct (Slopes t s J Found) as [Least Most]. injection At as <-.
    specialize (Least _ eq_refl hF hL Clock Length). specialize (Most _ eq_refl hF hL Clock Length).
    unfold earns in *. destruct (qle_spec 0 beta); autorewrite with reals in *; nra.
  - unpack.
    pose proof (curves_sound _ _ _ _ (keeps_to_every g x) Sides Slopes t s J _ _ Found Heqo hF hL Clock Length) as Le.
    rewrite qdiv_R, Q2R_1 in Le by lra. apply (Rmult_le_compat_l (Q2R alpha)) in Le; [|lra].
    rewrite Q2R_mult. eapply Rle_trans; [|exact Le]. right. unfold earns. field. lra.
Qed.
End Soundness.

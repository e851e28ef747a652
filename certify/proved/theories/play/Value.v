(** What two policies earn from any point on: the bounded solution of Bellman's equation. It exists,
    and gives the [worth] of the statement. Later files never take a limit. *)
From Exact Require Export Stages.

(** A leader's policy that is a distribution at every history, whether play gets there or not. *)
Class leader_policy (g : game) (x : policy) : Prop :=
  leader_mix : forall h u, is_mix (actsL g u) (x h u).

Lemma worth_unique g r x y w w' : worth g r x y w -> worth g r x y w' -> w = w'.
Proof. unfold worth. destruct horizon; [congruence|apply UL_sequence]. Qed.

Section Value.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.

(** The leader is in [s] after [hL], and the follower plays [b]: a player's reward, and the expected [f]. *)
Definition reward (p : player) (b : action) (s : state) (hL : history) : R :=
  expect (actsL g (seeL g s)) (x hL (seeL g s)) (fun a => Q2R (pay p (moves g s a b))).
Definition carry (t : nat) (b : action) (f : state -> history -> R) (s : state) (hL : history) : R :=
  expect (actsL g (seeL g s)) (x hL (seeL g s))
    (fun a => ahead g t (moves g s a b) (fun s' => f s' ((seeL g s, a) :: hL))).

#[export] Instance carry_linear t b s hL : linear2 (fun f => carry t b f s hL).
Proof. intros f h c. apply (lin_eq (expect _ _)). intros a. apply (ahead_linear g). Qed.

Lemma reward_bounded : exists K, 0 <= K /\ forall p b s hL, Rabs (reward p b s hL) <= K.
Proof.
  destruct (pay_bounded g) as (K & HK & H). exists K. split; [easy|]. intros p b s hL.
  now apply (expect_bounded _ _ (X _ _)).
Qed.

Lemma carry_near t b f h c s hL : 0 <= c ->
  (forall s' a, In s' (states g) -> f s' ((seeL g s, a) :: hL) <= h s' ((seeL g s, a) :: hL) + c) ->
  carry t b f s hL <= carry t b h s hL + factor g t * c.
Proof.
  intros Hc H. apply (expect_near _ _ (X _ _)). intros a _ _. apply (ahead_near g); [easy|].
  intros s' p [Hs _]%(onward_state g). auto.
Qed.

(** [W hF s hL] is a player's value in state [s], after the follower's history [hF] and the leader's [hL]. *)
Definition step (p : player) (y : policy) (W : history -> state -> history -> R) hF s hL : R :=
  expect (actsF g (seeF g s)) (y hF (seeF g s))
    (fun b => reward p b s hL + carry (length hF) b (W ((seeF g s, b) :: hF)) s hL).

Definition is_value p y W : Prop :=
  (exists C, 0 <= C /\ forall hF s hL, Rabs (W hF s hL) <= C) /\
  forall hF s hL, W hF s hL = step p y W hF s hL.

Variables (p : player) (y : policy).
Hypothesis Y : follower_policy g y.

Lemma step_near W W' c hF s hL : 0 <= c ->
  (forall e s' hL', W (e :: hF) s' hL' <= W' (e :: hF) s' hL' + c) ->
  step p y W hF s hL <= step p y W' hF s hL + factor g (length hF) * c.
Proof.
  intros Hc H. apply (expect_near _ _ (Y _ _)). intros b _ _. rewrite Rplus_assoc.
  apply Rplus_le_compat_l, carry_near; auto.
Qed.

Theorem value_exists : exists W, is_value p y W.
Proof.
  set (stage (i : history * state * history) := length (fst (fst i))).
  set (gain i (_ : action) f := step p y (fun hF s hL => f (hF, s, hL)) (fst (fst i)) (snd (fst i)) (snd i)).
  destruct (spanned_size g stage (fun _ => 1)) as [Size Bounded]; [intros; lra|].
  destruct (best_exists _ (proj1 (rate_facts g)) _ Size (fun _ => [xH]) gain) as (f & best & B & H).
  - easy.
  - apply (gain_by_stages g); [intros; lra| |].
    + destruct reward_bounded as (K & HK & H). exists K. split; [easy|]. intros [[hF s] hL] ?.
      apply (expect_bounded _ _ (Y _ _)). intros c. simpl.
      now rewrite (lin2_zero (fun f => carry _ c f s hL)), Rplus_0_r, Rmult_1_r.
    + intros [[hF s] hL] ? c f h Hc H. rewrite Rmult_1_r. apply step_near; [easy|].
      intros e s' hL'. rewrite <- (Rmult_1_r c). now apply H.
  - exists (fun hF s hL => f (hF, s, hL)). split.
    + destruct (Bounded f B) as (C & HC & HB). exists (C * 1). split; [lra|]. intros. apply HB.
    + intros hF s hL. symmetry. apply (H (hF, s, hL)).
Qed.

Variable W : history -> state -> history -> R.
Hypothesis Value : is_value p y W.

(** The [value] of the statement obeys the same equation, until the horizon. *)
Lemma value_step n s hL hF : is_last g (length hF) = false \/ n = O ->
  value g (pay p) x y (S n) s hL hF = step p y (fun hF s hL => value g (pay p) x y n s hL hF) hF s hL.
Proof.
  intros H. cbn [value]. apply sum_ext. intros b _. f_equal. unfold reward, carry.
  rewrite <- (lin_add (expect _ _)). apply sum_ext. intros a _. unfold ahead, onward.
  destruct H as [->| ->]; [easy|]. simpl. now rewrite !(lin_zero (mean _)).
Qed.

Lemma value_finite T : horizon g = Some T -> forall n hF s hL, (length hF + S n = T)%nat ->
  value g (pay p) x y (S n) s hL hF = W hF s hL.
Proof.
  intros HT. induction n as [|n IH]; intros hF s hL Length; rewrite (proj2 Value), value_step; auto.
  - apply sum_ext. intros b _. do 2 f_equal. apply sum_ext. intros a _. unfold ahead, onward, is_last.
    rewrite HT. destruct (Nat.leb_spec T (S (length hF))); [easy|lia].
  - apply sum_ext. intros b _. do 2 f_equal. apply (lin2_ext (fun f => carry _ b f s hL)).
    intros. apply IH. simpl. lia.
  - left. unfold is_last. rewrite HT. apply Nat.leb_gt. lia.
Qed.

Lemma value_converges : horizon g = None -> exists C, 0 <= C /\ forall n hF s hL,
  Rabs (value g (pay p) x y n s hL hF - W hF s hL) <= C * Q2R (discount g) ^ n.
Proof.
  intros HT. destruct Value as [(C & HC & Bounded) Bellman]. exists C. split; [easy|].
  induction n as [|n IH]; intros hF s hL; apply abs_le.
  - specialize (Bounded hF s hL). apply abs_le in Bounded. simpl. lra.
  - assert (Last : is_last g (length hF) = false) by (unfold is_last; now rewrite HT).
    assert (Hc : 0 <= C * Q2R (discount g) ^ n) by (apply Rmult_le_pos, pow_le, G; easy).
    rewrite value_step, Bellman by auto. set (W' hF s hL := value g (pay p) x y n s hL hF).
    pose proof (step_near W W' _ hF s hL Hc) as Up. pose proof (step_near W' W _ hF s hL Hc) as Down.
    unfold factor in *. rewrite Last in *. simpl pow.
    lapply Up; [lapply Down; [lra|]|]; intros e s' hL';
      specialize (IH (e :: hF) s' hL'); apply abs_le in IH; unfold W'; lra.
Qed.

Theorem value_worth : worth g (pay p) x y (mean (start g) (fun s => W [] s [])).
Proof.
  unfold worth, total. pose proof (proper_horizon g G) as Hor. destruct (horizon g) as [T|] eqn:HT.
  - apply mean_ext. intros s _ _. destruct T; [lia|]. now apply (value_finite _ HT).
  - destruct (value_converges HT) as (C & HC & Near). intros e He.
    assert (Rate : 0 <= Q2R (discount g) < 1) by (split; [apply G|easy]).
    destruct (eventually_small _ Rate (C * mean (start g) (fun _ => 1)) e He) as [N HN].
    exists N. intros n Small%HN. eapply Rle_lt_trans; [|exact Small]. apply abs_le.
    set (d := C * Q2R (discount g) ^ n). set (A := mean _ (fun s => value _ _ _ _ _ _ _ _)).
    set (B := mean _ (fun s => W _ _ _)). set (m := mean _ (fun _ => 1)).
    enough (A <= B + d * m /\ B <= A + d * m) by (unfold d in *; lra).
    unfold A, B, m. rewrite <- !(mean_linear _).
    split; apply mean_le; intros s q [_ Hq]%(proper_start g G);
      specialize (Near n [] s []); apply abs_le in Near; fold d in Near; lra.
Qed.
End Value.

(** "Document": the game is proper; the crude bound; and [units]. *)
From Exact Require Export Maps Seen.

(** * The game is proper *)
Definition lottery_ok (t : game_tables) (l : lottery state) : bool :=
  forallb (fun e => has (t_moves t) (fst e) && (0 <? snd e)%Q) l && (weight_of l <=? 1)%Q.
Definition menu_ok (l : list action) : bool := match l with [] => false | _ => distinct l end.

Definition check_game (t : game_tables) : bool :=
  (0 <=? t_discount t)%Q && (t_discount t <=? 1)%Q &&
  match t_horizon t with Some T => Nat.ltb 0 T | None => (t_discount t <? 1)%Q end &&
  lottery_ok t (t_start t) &&
  all (t_moves t) (fun _ by_a => all by_a (fun _ by_b => all by_b (fun _ m => lottery_ok t (next m)))) &&
  all (t_actsL t) (fun _ => menu_ok) && all (t_actsF t) (fun _ => menu_ok).

Lemma lottery_proper t l : lottery_ok t l = true -> proper_lottery (game_of t) l.
Proof.
  intros [Each One]%andb_prop. unpack. split; [|easy]. intros s p H%(every Each). unfold has in H.
  simpl in H. unpack. split; [|easy]. eapply (in_map fst _ (s, _)), FMapPositive.PositiveMap.elements_correct.
  eassumption.
Qed.

Lemma menu_proper l : menu_ok l = true -> proper_menu l.
Proof. destruct l; [easy|]. split; [easy|now apply distinct_NoDup]. Qed.

Lemma moves_listed t s a b : In (moves (game_of t) s a b) (no_move ::
  flat_map (fun i => flat_map (fun j => map snd (entries (snd j))) (entries (snd i))) (entries (t_moves t))).
Proof.
  simpl. unfold get at 1 2. destruct (lookup b _) as [m|] eqn:E; [right|now left].
  apply lookup_row in E as (by_b & (by_a & Hs & Ha)%lookup_row & Hb).
  apply in_flat_map. exists (s, by_a). split; [now apply lookup_entries|].
  apply in_flat_map. exists (a, by_b). split; [now apply lookup_entries|].
  now apply (in_map snd _ (b, m)), lookup_entries.
Qed.

Theorem game_sound t : check_game t = true -> proper (game_of t).
Proof.
  unfold check_game. intros H. unpack. split; simpl; auto using lottery_proper.
  - destruct t_horizon; now unpack.
  - intros s a b. apply lottery_proper. apply (all_get _ (fun m => lottery_ok t (next m))); [|easy].
    apply (all_get _ (fun by_b => all by_b _)); [|easy]. now apply (all_get _ (fun by_a => all by_a _)).
  - intros v. now apply menu_proper, all_get.
  - intros v. now apply menu_proper, all_get.
  - edestruct (@list_bounded move) with (f := fun m => Rabs (Q2R (rL m)) + Rabs (Q2R (rF m))) as (K & _ & B).
    exists K. intros s a b. specialize (B _ (moves_listed t s a b)). apply abs_le in B. simpl in B.
    set (m := get no_move _ b) in *. pose proof (Rabs_pos (Q2R (rL m))). pose proof (Rabs_pos (Q2R (rF m))). lra.
Qed.

Definition is_seen (t : game_tables) : bool :=
  all (t_seeL t) (fun _ _ => false) && all (t_seeF t) (fun _ _ => false).

Lemma seen_sound t : is_seen t = true -> seen (game_of t).
Proof.
  intros [L F]%andb_prop s. simpl. unfold get.
  split; destruct lookup eqn:E; try easy; [now apply (all_lookup L) in E|now apply (all_lookup F) in E].
Qed.

(** * The crude bound *)
Section Crude.
Variable g : game.

Definition most_of {A} (l : list A) (f : A -> Q) : Q := fold_left (fun m a => qmax m (f a)) l 0%Q.

Lemma most_of_spec {A} (l : list A) f : 0 <= Q2R (most_of l f) /\ forall a, In a l -> Q2R (f a) <= Q2R (most_of l f).
Proof.
  unfold most_of. rewrite <- Q2R_0. generalize 0%Q. induction l as [|b l IH]; intros m; simpl; [split; [lra|easy]|].
  destruct (IH (qmax m (f b))) as [Start Rest]. rewrite qmax_R in Start.
  pose proof (Rmax_l (Q2R m) (Q2R (f b))). pose proof (Rmax_r (Q2R m) (Q2R (f b))).
  split; [lra|]. intros a [<-|]; [lra|auto].
Qed.

(** The largest [f] of any move, or 0. *)
Definition largest (f : move -> Q) : Q :=
  most_of (states g) (fun s => most_of (actsL g (seeL g s)) (fun a =>
    most_of (actsF g (seeF g s)) (fun b => f (moves g s a b)))).

Lemma largest_spec f s a b : In s (states g) -> In a (actsL g (seeL g s)) -> In b (actsF g (seeF g s)) ->
  Q2R (f (moves g s a b)) <= Q2R (largest f).
Proof.
  intros Hs Ha Hb. eapply Rle_trans; [|apply most_of_spec, Hs]. eapply Rle_trans; [|apply most_of_spec, Ha].
  now apply (most_of_spec _ (fun b => f (moves g s a b))).
Qed.

Definition crude_bound : Q :=
  let for_ever := (/ (1 - discount g))%Q in
  (largest rL * match horizon g with
                | None => for_ever
                | Some T => if (discount g <? 1)%Q then qmin (of_nat T) for_ever else of_nat T
                end)%Q.

Context {G : proper g}.

(** Rewards of at most [K] come to at most [K] times any bound on the discounted stages left. *)
Lemma gets_at_most x {X : leader_policy g x} (P : response g x) p sign K (stages : nat -> R) :
  0 <= K -> (forall t, 0 <= stages t /\ 1 + factor g t * stages (S t) <= stages t) ->
  (forall s a b, In s (states g) -> In a (actsL g (seeL g s)) -> In b (actsF g (seeF g s)) ->
                 sign * Q2R (pay p (moves g s a b)) <= K) ->
  forall hF s hL, In s (states g) -> sign * gets P p hF s hL <= K * stages (length hF).
Proof.
  intros HK Stages Reward hF s hL Hs.
  apply (errors_fade g (fun t c => forall hF s hL, In s (states g) -> length hF = t ->
    sign * gets P p hF s hL <= K * stages t + c * 1)) with (t := length hF) (w := 1); [| |auto]; clear hF s hL Hs.
  - destruct (gets_value P p) as [(C & HC & B) _]. pose proof (Rabs_pos sign).
    exists (Rabs sign * C). split; [nra|]. intros t hF s hL _ _. specialize (B hF s hL). specialize (Stages t).
    pose proof (Rle_abs (sign * gets P p hF s hL)) as A. rewrite Rabs_mult in A. nra.
  - intros t c Hc Later hF s hL Hs <-. rewrite (gets_reply g x). cbv zeta.
    pose proof (reply_legal P hF (seeF g s)) as Hb. set (b := reply P hF _) in *.
    rewrite Rmult_plus_distr_l, <- (lin2_scale (fun f => carry g x _ b f s hL)).
    assert (Now : sign * reward g x p b s hL <= K).
    { unfold reward. rewrite <- (lin_scale (expect _ _)). apply (expect_at_most _ _ (X _ _)). auto. }
    eapply Rle_trans.
    + apply Rplus_le_compat_l, (carry_near g x _ _ _ (fun _ _ => 0) (K * stages (S (length hF)) + c * 1)).
      * specialize (Stages (S (length hF))). nra.
      * intros. rewrite Rplus_0_l. now apply Later.
    + rewrite (lin2_zero (fun f => carry g x _ b f s hL)). specialize (Stages (length hF)). nra.
Qed.

Lemma span_stages t : 0 <= span g t /\ 1 + factor g t * span g (S t) <= span g t.
Proof. pose proof (span_facts g t). lra. Qed.

Theorem crude_sound k : caps g k (Q2R crude_bound).
Proof.
  apply (caps_intro g). intros x X P _. set (K := Q2R (largest rL)). assert (HK : 0 <= K) by apply most_of_spec.
  assert (Bound : forall stages, (forall t, 0 <= stages t /\ 1 + factor g t * stages (S t) <= stages t) ->
                                 outcome P Leader <= K * stages O).
  { intros stages Stages. destruct (proper_start g G) as [Start One].
    apply Rle_trans with (mean (start g) (fun _ => K * stages O)).
    - apply mean_le. intros s p [Hs Hp]%Start. split; [lra|]. rewrite <- (Rmult_1_l (gets _ _ _ _ _)).
      apply (gets_at_most x P Leader 1 K stages); auto. intros. rewrite Rmult_1_l. now apply largest_spec.
    - rewrite (lin_const (mean _)). assert (0 <= K * stages O) by (apply Rmult_le_pos, Stages; easy). nra. }
  assert (ForEver : Q2R (discount g) < 1 -> outcome P Leader <= K * Q2R (/ (1 - discount g))).
  { intros Below. rewrite Q2R_inv by (intros E%Qeq_eqR; rewrite qsub_R, Q2R_1, Q2R_0 in E; lra).
    autorewrite with reals. apply (Bound (fun _ => / (1 - Q2R (discount g)))). intros t.
    pose proof (factor_range g t). assert (0 < / (1 - Q2R (discount g))) by (apply Rinv_0_lt_compat; lra).
    assert (/ (1 - Q2R (discount g)) * (1 - Q2R (discount g)) = 1) by (field; lra). nra. }
  specialize (Bound _ span_stages). pose proof (proper_horizon g G) as Hor.
  unfold crude_bound, span in *. rewrite Q2R_mult. fold K. destruct (horizon g) as [T|]; [|auto].
  replace (S (T - 1)) with T in Bound by lia.
  destruct (qlt (discount g) 1) eqn:E; unpack; rewrite ?qmin_R, of_nat_R; [|easy].
  unfold Rmin. destruct Rle_dec; auto.
Qed.
End Crude.

(** * Units: dividing each player's rewards by a positive number changes no best response *)
Section Units.
Variables (g : game) (uL uF : Q).

Definition in_units : game := {|
  horizon := horizon g; discount := discount g; states := states g; start := start g;
  seeL := seeL g; seeF := seeF g; actsL := actsL g; actsF := actsF g;
  moves s a b := let m := moves g s a b in {| rL := rL m / uL; rF := rF m / uF; next := next m |} |}.

Hypotheses (HL : 0 < Q2R uL) (HF : 0 < Q2R uF).
Let unit p := Q2R (match p with Leader => uL | Follower => uF end).

Lemma pay_in_units p s a b : Q2R (pay p (moves in_units s a b)) = / unit p * Q2R (pay p (moves g s a b)).
Proof. destruct p; simpl; rewrite qdiv_R by lra; apply Rmult_comm. Qed.

Lemma proper_in_units : proper g -> proper in_units.
Proof.
  intros G. split; try apply G. destruct (pay_bounded g) as (K & HK & B).
  exists (Rabs (/ unit Leader) * K + Rabs (/ unit Follower) * K). intros s a b.
  pose proof (Rabs_pos (/ unit Leader)). pose proof (Rabs_pos (/ unit Follower)).
  rewrite (pay_in_units Leader), (pay_in_units Follower), !Rabs_mult.
  pose proof (B Leader s a b). pose proof (B Follower s a b). nra.
Qed.

Lemma value_in_units p x y n : forall s hL hF,
  value in_units (pay p) x y n s hL hF = / unit p * value g (pay p) x y n s hL hF.
Proof.
  induction n as [|n IH]; intros s hL hF; cbn [value]; [lra|].
  rewrite <- sum_scale. apply sum_ext. intros b _. rewrite <- !sum_scale. apply sum_ext. intros a _.
  rewrite pay_in_units. erewrite (lin_ext (mean _)) by (intros; apply IH). rewrite (lin_scale (mean _)). simpl. lra.
Qed.

Lemma worth_in_units p x y w : worth in_units (pay p) x y (/ unit p * w) <-> worth g (pay p) x y w.
Proof.
  assert (Unit : 0 < unit p) by now destruct p.
  assert (E : forall n, total in_units (pay p) x y n = / unit p * total g (pay p) x y n).
  { intros n. unfold total. rewrite <- (lin_scale (mean _)). apply lin_ext. intros. apply value_in_units. }
  assert (Scale : forall c u l, Un_cv u l -> Un_cv (fun n => c * u n) (c * l)).
  { intros c u l. apply CV_mult. intros e He. exists O. intros. now rewrite R_dist_eq. }
  unfold worth. simpl. destruct horizon; split.
  - rewrite E. intros H. apply Rmult_eq_reg_l in H; [easy|]. apply Rinv_neq_0_compat. lra.
  - now rewrite E; intros ->.
  - intros H%(Scale (unit p)). replace w with (unit p * (/ unit p * w)) by (field; lra).
    revert H. apply Un_cv_ext. intros n. rewrite E. field. lra.
  - intros H%(Scale (/ unit p)). revert H. now apply Un_cv_ext.
Qed.

Theorem units_sound k u : caps in_units k u -> caps g k (Q2R uL * u).
Proof.
  intros Caps x [Mix Pure Forgets] y w (Y & v & Earns & Best) Worth%(worth_in_units Leader).
  replace w with (Q2R uL * (/ Q2R uL * w)) by (field; lra). apply Rmult_le_compat_l; [lra|].
  apply (Caps x (Build_regular in_units k x Mix Pure Forgets) y); [|easy]. split; [easy|].
  exists (/ Q2R uF * v). split; [now apply (worth_in_units Follower)|]. intros y' w' Y'.
  replace w' with (/ Q2R uF * (Q2R uF * w')) by (field; lra). intros Other%(worth_in_units Follower).
  apply Rmult_le_compat_l; [now apply Rlt_le, Rinv_0_lt_compat|]. now apply (Best y').
Qed.
End Units.

(** Leaders whose mix follows from the states seen. The follower then knows the mix, and faces a plain
    Markov decision problem. Deterministic, Markov and stationary leaders are all of this kind. *)
From Exact Require Export Seen Verification.

Section Public.
Variable g : game.
Context {G : proper g}.
Hypothesis Seen : seen g.

(** A summary [k] of play gives the stage, the state and the leader's mix. *)
Context {K : Type}.
Variables (stage_of : K -> nat) (state_of : K -> state) (mix : K -> action -> R).
Variable after : K -> state -> K.

Definition backup (p : player) (k : K) (b : action) (v : K -> R) : R :=
  expect (actsL g (state_of k)) (mix k) (fun a =>
    let m := moves g (state_of k) a b in Q2R (pay p m) + ahead g (stage_of k) m (fun s' => v (after k s'))).

Definition solves (v : player -> K -> R) (best : K -> action) : Prop :=
  (exists C, 0 <= C /\ forall p k, Rabs (v p k) <= C) /\
  forall k, attains (actsF g (state_of k)) (fun p b => backup p k b (v p)) (fun p => v p k) (best k).

Theorem public_solution : (forall k, is_mix (actsL g (state_of k)) (mix k)) ->
  (forall k s', clock g (stage_of (after k s')) = clock g (S (stage_of k))) ->
  exists v best, solves v best.
Proof.
  intros Mix Ticks. destruct (spanned_size g stage_of (fun _ => 1)) as [Size Bounded]; [intros; lra|].
  assert (Gain : forall p, is_gain (rate g) (fun k => span g (stage_of k) * 1) (backup p)).
  { intros p. apply (gain_by_stages g); [intros; lra| |].
    - destruct (pay_bounded g) as (C & HC & H). exists C. split; [easy|]. intros k b.
      apply (expect_bounded _ _ (Mix k)). intros a. simpl.
      now rewrite (lin_zero (ahead g _ _)), Rplus_0_r, Rmult_1_r.
    - intros k b c f h Hc H. apply (expect_near _ _ (Mix k)). intros a _ _. simpl.
      rewrite Rplus_assoc, Rmult_1_r. apply Rplus_le_compat_l, (ahead_near g); [easy|].
      intros s' _ _. rewrite <- (Rmult_1_r c). apply H, Ticks. }
  destruct (lexicographic_best _ (proj1 (rate_facts g)) _ Size (fun k => actsF g (state_of k))
    (backup Follower) (backup Leader)) as (v & u & best & Bv%Bounded & Bu%Bounded & Best); auto.
  { intros. apply G. }
  exists (fun p => match p with Follower => v | Leader => u end), best. split.
  - destruct Bv as (C & ? & Bv), Bu as (C' & ? & Bu). exists (C + C'). split; [lra|].
    intros [] k; specialize (Bv k); specialize (Bu k); lra.
  - intros k. split; [|split; [intros []|]]; apply Best.
Qed.

Variable x : policy.
Context {X : leader_policy g x}.

Variable opening : state -> K.

(** The summary when the follower sees [s] after [h]. *)
Fixpoint summary (h : history) (s : state) : K :=
  match h with [] => opening s | (before, _) :: h => after (summary h before) s end.

Hypothesis Faithful : forall h s, let k := summary h s in
  state_of k = s /\ clock g (length h) = clock g (stage_of k) /\
  forall f, acting g x h s (fun a _ => f a) = mass g x h s * expect (actsL g s) (mix k) f.

Theorem public_outcome (P : response g x) v best : solves v best ->
  forall p, outcome P p = mean (start g) (fun s => v p (opening s)).
Proof.
  intros [(C & HC & Bounded) Bellman] p. rewrite <- (start_masses g x Seen).
  set (claimed p h s := mass g x h s * v p (summary h s)).
  assert (Gain : forall p h s b, gain g x p h s b (claimed p ((s, b) :: h)) =
                                 mass g x h s * backup p (summary h s) b (v p)).
  { intros q h s b. destruct (Faithful h s) as (E & Clock & Mix). unfold gain, backup, claimed. simpl.
    rewrite E, (facing_reward g x Seen), (next_masses g x Seen _ _ _ _ _ Clock), <- Mix.
    symmetry. apply (lin2_add (acting g x h _)). }
  apply (verified g x P claimed (fun _ _ => True)); [| | |easy].
  - exists C. split; [easy|]. intros q h s _. specialize (Bounded q (summary h s)).
    pose proof (mass_nonneg g x h s). unfold claimed. rewrite abs_le in *. nra.
  - intros h s b _ Hb. rewrite !Gain. apply lex_scale; [now apply mass_nonneg|].
    apply (Bellman (summary h s)). now rewrite (proj1 (Faithful h s)).
  - intros h s _ _. destruct (Bellman (summary h s)) as (Legal & Equal & _).
    rewrite (proj1 (Faithful h s)) in Legal. exists (best (summary h s)). repeat split; [easy|].
    intros q. now rewrite Gain, Equal.
Qed.
End Public.

(** * Markov and stationary leaders

    The summary is a slot (stage, state). For ever, the stage is always 0. *)
Section Slots.
Variables (g : game) (k : class) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Hypotheses (Seen : seen g) (Regular : regular g k x).
Hypothesis Forgets : remembers k = Stationary \/ remembers k = Markov /\ horizon g <> None.

(** The leader's mix at a stage and state. *)
Definition mix_at (t : nat) (s : state) : action -> R := x (repeat (xH, xH) t) s.

Lemma mix_at_stage t h s : clock g (length h) = clock g t -> x h s = mix_at t s.
Proof.
  intros Clock. apply equal_f, (regular_forgets _ _ _ Regular). destruct Forgets as [->|[-> Finite]]; [easy|].
  simpl. rewrite repeat_length. unfold clock in Clock. now destruct horizon.
Qed.

Lemma mix_at_stationary t t' : remembers k = Stationary -> mix_at t = mix_at t'.
Proof. intros E. apply (regular_forgets _ _ _ Regular). now rewrite E. Qed.

(** A player's value at a slot when the follower plays [b], and the next slots are worth [v]. *)
Definition slot_backup (p : player) (t : nat) (s : state) (b : action) (v : nat -> state -> R) : R :=
  expect (actsL g s) (mix_at t s) (fun a =>
    Q2R (pay p (moves g s a b)) + ahead g t (moves g s a b) (v (clock g (S t)))).

Theorem slot_values (P : response g x) :
  exists (v : player -> nat -> state -> R) (best : nat -> state -> action),
    (exists C, 0 <= C /\ forall p t s, Rabs (v p t s) <= C) /\
    (forall t s, attains (actsF g s) (fun p b => slot_backup p t s b (v p)) (fun p => v p t s) (best t s)) /\
    forall p, outcome P p = mean (start g) (v p O).
Proof.
  set (mix (i : nat * state) := mix_at (fst i) (snd i)).
  set (after (i : nat * state) (s' : state) := (clock g (S (fst i)), s')).
  destruct (public_solution g fst snd mix after) as (v & best & Solves).
  { intros i. apply X. } { intros i s'. apply clock_clock. }
  exists (fun p t s => v p (t, s)), (fun t s => best (t, s)). split; [|split].
  - destruct Solves as [(C & ? & ?) _]. eauto.
  - intros t s. apply (proj2 Solves (t, s)).
  - apply (public_outcome g Seen fst snd mix after x (fun s => (O, s))) with (best := best); [|easy].
    intros h s i. assert (State : snd i = s) by now destruct h as [|[]].
    assert (Clock : clock g (length h) = clock g (fst i)).
    { subst i. clear State. revert s. induction h as [|[before b] h IH]; intros s; [easy|].
      simpl. rewrite clock_clock. apply same_clock, IH. }
    repeat split; try easy. intros f. rewrite Rmult_comm, <- (facing_const g x).
    apply (facing_ext g x). intros _ hL _ _ Length. unfold mix. rewrite (mix_at_stage (fst i)) by congruence.
    now replace (snd i) with s.
Qed.
End Slots.

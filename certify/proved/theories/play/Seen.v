(** Decisions when the state is seen. All that fits one is then in a single state, and differs only in
    the leader's history, which the follower's action does not change. *)
From Exact Require Export Classes.

(** The leader plays only these actions, by stage and state. *)
Definition keeps_to (g : game) (allowed : nat -> state -> list action) (x : policy) : Prop :=
  forall t h s a, clock g (length h) = clock g t ->
    In a (actsL g (seeL g s)) -> 0 < x h (seeL g s) a -> In a (allowed t s).

Definition every_action (g : game) (t : nat) (s : state) : list action := actsL g (seeL g s).

Lemma keeps_to_every g x : keeps_to g (every_action g) x.
Proof. easy. Qed.

Lemma ahead_clock g t t' : clock g t = clock g t' -> ahead g t = ahead g t' /\ factor g t = factor g t'.
Proof. intros (E & _)%same_clock. unfold ahead, onward, factor. now rewrite E. Qed.

(** The discounted chance that a move at stage [t] leads to [s']. *)
Definition arrival (g : game) (t : nat) (m : move) (s' : state) : R :=
  ahead g t m (fun s => if Pos.eqb s s' then 1 else 0).

Section Seen.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Hypothesis Seen : seen g.
Notation facing := (facing g x).
Notation mass := (mass g x).

Lemma seeL_id s : seeL g s = s.
Proof. apply Seen. Qed.

Lemma seeF_id s : seeF g s = s.
Proof. apply Seen. Qed.

Lemma in_views s : In s (views g) <-> In s (states g).
Proof. unfold views. now rewrite nodup_In, (map_ext _ _ seeF_id), map_id. Qed.

Lemma ahead_by_arrival t s a b f :
  ahead g t (moves g s a b) f = sum (views g) (fun s' => arrival g t (moves g s a b) s' * f s').
Proof.
  unfold arrival, ahead. rewrite <- (mean_by_chance (views g)), <- sum_scale.
  - apply sum_ext. intros. unfold chance. lra.
  - apply NoDup_nodup.
  - intros s' p [Hs _]%(onward_state g). now apply in_views.
Qed.

(** The integral, at a decision, of a function of the leader's action and its history after that. *)
Definition acting (h : history) (s : state) (f : action -> history -> R) : R :=
  facing h s (fun _ hL => expect (actsL g s) (x hL s) (fun a => f a ((s, a) :: hL))).

#[export] Instance acting_linear h s : linear2 (acting h s).
Proof.
  intros f f' c. unfold acting. rewrite <- (facing_linear g x). apply lin2_ext. intros. apply expect_linear.
Qed.

Lemma acting_const h s c : acting h s (fun _ _ => c) = c * mass h s.
Proof. rewrite <- (facing_const g x). apply (lin2_ext (facing h s)). intros. apply expect_const, X. Qed.

Lemma acting_le allowed t h s f f' : keeps_to g allowed x -> clock g (length h) = clock g t ->
  (forall a hL, In a (allowed t s) -> length hL = S (length h) -> f a hL <= f' a hL) ->
  acting h s f <= acting h s f'.
Proof.
  intros Keeps Clock H. apply (facing_le g x). intros _ hL _ _ Length.
  apply (expect_le _ _ (X _ _)). intros a Ha Played. apply H; [|simpl; congruence].
  apply (Keeps t hL); rewrite ?seeL_id; congruence.
Qed.

Lemma facing_reward p h s b : facing h s (reward g x p b) = acting h s (fun a _ => Q2R (pay p (moves g s a b))).
Proof.
  apply (facing_ext g x). intros s' hL _ E _. rewrite seeF_id in E. subst. unfold reward. now rewrite seeL_id.
Qed.

Lemma facing_next t h s b s' f : clock g (length h) = clock g t ->
  facing ((s, b) :: h) s' f = acting h s (fun a hL => arrival g t (moves g s a b) s' * f s' hL).
Proof.
  intros [E _]%ahead_clock. unfold Decisions.facing at 1. rewrite over_cons.
  apply (facing_ext g x). intros s0 hL _ Same _. rewrite seeF_id in Same. subst s0.
  unfold carry, arrival. rewrite seeL_id, E. apply (lin_ext (expect _ _)). intros a.
  rewrite Rmult_comm, <- (lin_scale (ahead g t _)). apply lin_ext. intros s0.
  unfold seen_as. rewrite seeF_id. destruct (Pos.eqb_spec s0 s') as [->|]; lra.
Qed.

(** A figure for each next state, weighted by the next decisions. *)
Lemma next_masses t h s b f : clock g (length h) = clock g t ->
  sum (views g) (fun s' => mass ((s, b) :: h) s' * f s') = acting h s (fun a _ => ahead g t (moves g s a b) f).
Proof.
  intros Clock. erewrite (lin2_ext (acting h s)) by (intros; apply ahead_by_arrival).
  rewrite (lin2_sum (acting h s)). apply sum_ext. intros s' _.
  now rewrite Rmult_comm, <- (facing_const g x), (facing_next t).
Qed.

Lemma start_masses f : sum (views g) (fun s => mass [] s * f s) = mean (start g) f.
Proof.
  change (mean (start g) f) with (over g x [] (fun s _ => f s)). rewrite (over_views g x).
  apply sum_ext. intros s _. rewrite Rmult_comm, <- (facing_const g x). apply (facing_ext g x).
  intros s' _ _ <- _. now rewrite seeF_id.
Qed.
End Seen.

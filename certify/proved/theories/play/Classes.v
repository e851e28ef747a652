(** A class constrains a policy only where play can reach, but the rules speak of any history. So each
    policy of a class is replaced by one of the same worth that keeps to the class everywhere. *)
From Exact Require Export Response.

(** Each player tells all states apart. *)
Definition seen (g : game) : Prop := forall s, seeL g s = s /\ seeF g s = s.

Record regular (g : game) (k : class) (x : policy) : Prop := {
  regular_mix : leader_policy g x;
  regular_pure : deterministic k = true -> forall h u, is_pure (actsL g u) (x h u);
  regular_forgets : forall h h', forgets (remembers k) h h' -> x h = x h' }.

(** What each part of a proof shows. *)
Definition caps (g : game) (k : class) (u : R) : Prop := forall x, regular g k x -> at_most g x u.

Section Classes.
Variable g : game.
Context {G : proper g}.

Lemma at_most_le x u u' : at_most g x u -> u <= u' -> at_most g x u'.
Proof. intros H Le y w Best Worth. specialize (H y w Best Worth). lra. Qed.

(** To bound every best response is to bound the one that the leader likes most. *)
Lemma at_most_outcome x {X : leader_policy g x} (P : response g x) u : at_most g x u <-> outcome P Leader <= u.
Proof.
  split; [|apply at_most_le, (reply_is_kindest g x)].
  intros H. apply (H _ _ (reply_is_best g x P) (reply_worth g x P Leader)).
Qed.

Lemma caps_intro k u :
  (forall x (X : leader_policy g x) (P : response g x), regular g k x -> outcome P Leader <= u) -> caps g k u.
Proof.
  intros H x Regular. pose proof (regular_mix _ _ _ Regular) as X. destruct (response_exists g x) as [P].
  now apply (at_most_outcome x P), H.
Qed.

Lemma caps_elim k u x {X : leader_policy g x} (P : response g x) :
  caps g k u -> regular g k x -> outcome P Leader <= u.
Proof. intros H Regular. now apply (at_most_outcome x P), H. Qed.

Lemma caps_min k u u' : caps g k (Q2R u) -> caps g k (Q2R u') -> caps g k (Q2R (qmin u u')).
Proof. rewrite qmin_R. unfold Rmin. now destruct Rle_dec. Qed.

(** * Policies that agree in play are worth the same *)
Definition same_play (x x' : policy) : Prop := forall s h a,
  in_play g x s h -> In a (actsL g (seeL g s)) -> x' h (seeL g s) a = x h (seeL g s) a.

Section SamePlay.
Variables (k : class) (x x' : policy).
Hypotheses (Class : in_class g k x) (Same : same_play x x').

Lemma same_value r y n : forall s hL hF, reached g x s hL ->
  match horizon g with Some T => (length hL + n <= T)%nat | None => True end ->
  value g r x' y n s hL hF = value g r x y n s hL hF.
Proof.
  induction n as [|n IH]; intros s hL hF Reached Time; [easy|].
  assert (Play : in_play g x s hL) by (split; [easy|destruct horizon; [lia|easy]]).
  cbn [value]. apply sum_ext. intros b Hb. f_equal. apply sum_ext. intros a Ha. rewrite Same by easy.
  destruct (proj1 (proj1 (Class s hL Play)) a Ha) as [Played| <-]; [|lra].
  do 3 f_equal. apply mean_ext. intros s' p Next. apply IH; [now apply (after_move g x s hL a b s' p)|].
  destruct horizon; [simpl; lia|easy].
Qed.

Lemma same_worth r y w : worth g r x' y w <-> worth g r x y w.
Proof.
  assert (E : forall n, match horizon g with Some T => (n <= T)%nat | None => True end ->
                        total g r x' y n = total g r x y n).
  { intros n Time. apply mean_ext. intros s p Start. apply same_value; [now apply (at_start g x s p)|easy]. }
  unfold worth. destruct horizon; [now rewrite E|]. split; apply Un_cv_ext; intros; now rewrite E.
Qed.

Lemma same_best y : best_response g x' y <-> best_response g x y.
Proof. unfold best_response. now setoid_rewrite same_worth. Qed.

Lemma same_at_most u : at_most g x' u <-> at_most g x u.
Proof. unfold at_most. setoid_rewrite same_worth. now setoid_rewrite same_best. Qed.
End SamePlay.

(** * Mending a policy off the path of play *)
Definition suits (det : bool) (u : view) (p : action -> R) : Prop :=
  is_mix (actsL g u) p /\ (det = true -> is_pure (actsL g u) p).

Lemma suits_dec det u p : {suits det u p} + {~ suits det u p}.
Proof.
  unfold suits, is_mix, is_pure. destruct (Req_EM_T (sum (actsL g u) p) 1); [|tauto].
  destruct (Forall_dec (fun a => 0 <= p a) (fun a => Rle_dec _ _) (actsL g u)) as [Signs|Signs];
    rewrite Forall_forall in Signs; [|tauto].
  destruct det; [|now left].
  destruct (Forall_dec (fun a => p a = 0 \/ p a = 1)) with (l := actsL g u) as [Pure|Pure];
    rewrite ?Forall_forall in *; [|tauto|tauto].
  intros a. destruct (Req_EM_T (p a) 0), (Req_EM_T (p a) 1); tauto.
Qed.

Definition mend (det : bool) (x : policy) : policy := fun h u =>
  if suits_dec det u (x h u) then x h u else surely (hd xH (actsL g u)).

Lemma mend_suits det x h u : suits det u (mend det x h u).
Proof.
  unfold mend. destruct suits_dec; [easy|]. destruct (proper_actsL g G u) as [Nonempty Distinct].
  split; [|intros; apply surely_pure]. apply surely_mix; [easy|]. destruct actsL; simpl; tauto.
Qed.

Lemma mend_keeps det x h u p a : suits det u p -> (forall a, In a (actsL g u) -> x h u a = p a) ->
  In a (actsL g u) -> mend det x h u a = p a.
Proof.
  intros [[Signs One] Pure] E Ha. unfold mend. destruct suits_dec as [|[]]; [auto|]. repeat split.
  - intros b Hb. rewrite E; auto.
  - rewrite <- One. now apply sum_ext.
  - intros Det b Hb. rewrite E by easy. now apply Pure.
Qed.

Lemma mend_regular k x : (forall h h', forgets (remembers k) h h' -> x h = x h') ->
  regular g k (mend (deterministic k) x).
Proof.
  intros Forgets. split; [intros h u; apply mend_suits|intros Det h u; now apply (mend_suits _ x h u)|].
  intros h h' E%Forgets. unfold mend. now rewrite E.
Qed.

Lemma mend_same_play k x x' : in_class g k x -> same_play x x' -> same_play x (mend (deterministic k) x').
Proof.
  intros Class Same s h a Play Ha. apply mend_keeps; auto. split; apply (Class s h Play).
Qed.

(** A leader that forgets plays the same after all like histories. A least upper bound picks out that
    common probability, without the axiom of choice. *)
Lemma common_play k x : seen g -> remembers k <> History -> in_class g k x ->
  exists x', same_play x x' /\ forall h h', forgets (remembers k) h h' -> x' h = x' h'.
Proof.
  intros Seen Forgetful Class.
  set (stage (h : history) := match remembers k with Markov => length h | _ => O end).
  assert (Stage : forall h h', forgets (remembers k) h h' <-> stage h = stage h')
    by (intros; unfold stage; now destruct (remembers k)).
  set (played t s a r := r = 0 \/ exists h, in_play g x s h /\ stage h = t /\ In a (actsL g s) /\ r = x h s a).
  assert (Facts : forall s h, in_play g x s h -> is_mix (actsL g s) (x h s) /\
    forall h' a, in_play g x s h' -> stage h = stage h' -> In a (actsL g s) -> x h s a = x h' s a).
  { intros s h (Mix & _ & Alike)%Class. rewrite (proj1 (Seen s)) in *. setoid_rewrite Stage in Alike. easy. }
  assert (Sup : forall t s a, {r | is_lub (played t s a) r}).
  { intros t s a. apply completeness; [|exists 0; now left].
    exists 1. intros r [->|(h & [Mix _]%Facts & _ & Ha & ->)]; [lra|now apply (mix_le_1 _ _ Mix)]. }
  exists (fun h s a => proj1_sig (Sup (stage h) s a)). split; [|now intros h h' ->%Stage].
  intros s h a Play. rewrite (proj1 (Seen s)). intros Ha. destruct (Facts s h Play) as [Mix Alike].
  destruct Sup as (r & Above & Least). apply Rle_antisym.
  - apply Least. intros r' [->|(h' & Play' & E & _ & ->)]; [now apply Mix|]. right. symmetry. now apply Alike.
  - apply Above. right. now exists h.
Qed.

Theorem regular_version k x : remembers k = History \/ seen g -> in_class g k x ->
  exists x', regular g k x' /\ same_play x x'.
Proof.
  intros Seen Class.
  assert (exists x', same_play x x' /\ forall h h', forgets (remembers k) h h' -> x' h = x' h')
    as (x' & Same & Forgets).
  { destruct (remembers k) eqn:E; [now exists x|..]; rewrite <- E; apply common_play; auto;
      (now destruct Seen) || now rewrite E. }
  exists (mend (deterministic k) x'). auto using mend_regular, mend_same_play.
Qed.

Theorem caps_class k u x : remembers k = History \/ seen g -> caps g k u -> in_class g k x -> at_most g x u.
Proof.
  intros Seen Caps Class. destruct (regular_version k x Seen Class) as (x' & Regular & Same).
  now apply (same_at_most k x x'), Caps.
Qed.
End Classes.

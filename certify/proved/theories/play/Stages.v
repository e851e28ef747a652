(** One argument for both horizons. What comes after stage [t] is multiplied by [factor t]: the
    discount, or 0 at the horizon. So an error that is handed down from stage to stage fades away. *)
From Exact Require Export Numbers Contraction.

Existing Class proper.

Inductive player := Leader | Follower.
Definition pay (p : player) : move -> Q := match p with Leader => rL | Follower => rF end.

Section Stages.
Variable g : game.
Notation gamma := (Q2R (discount g)).

Definition is_last (t : nat) : bool :=
  match horizon g with Some T => Nat.leb T (S t) | None => false end.
Definition factor (t : nat) : R := if is_last t then 0 else gamma.

(** Where play goes on after a move at stage [t]. *)
Definition onward (t : nat) (m : move) : lottery state := if is_last t then [] else next m.

(** [E[f]] of the specification; and the same as the checker computes it, from figures that may be missing. *)
Definition ahead (t : nat) (m : move) (f : state -> R) : R := gamma * mean (onward t m) f.
Definition expected (t : nat) (m : move) (figure : state -> option Q) : option Q :=
  let? q := weighted (onward t m) figure in Some (discount g * q)%Q.

(** For ever, all stages are alike, and tables name them all 0. *)
Definition clock (t : nat) : nat := match horizon g with Some _ => t | None => O end.

(** The most that a reward of 1 at every stage comes to. *)
Definition span (t : nat) : R :=
  match horizon g with Some T => INR (S (T - S t)) | None => / (1 - gamma) end.
Definition rate : R := 1 - / span 0.

#[export] Instance ahead_linear t m : linear (ahead t m).
Proof. intros f h c. unfold ahead. rewrite (mean_linear _). lra. Qed.

Lemma same_clock t t' : clock t = clock t' ->
  is_last t = is_last t' /\ span t = span t' /\ clock (S t) = clock (S t').
Proof. unfold clock, is_last, span. destruct horizon; [now intros ->|easy]. Qed.

Lemma clock_clock t : clock (clock t) = clock t.
Proof. unfold clock. now destruct horizon. Qed.

Lemma expected_R t m figure q : expected t m figure = Some q ->
  (forall s p, In (s, p) (onward t m) -> exists c, figure s = Some c) /\
  Q2R q = ahead t m (fun s => known 0 (figure s)).
Proof.
  unfold expected, ahead. intros H. unpack. apply weighted_R in Heqo as [Present Sum].
  split; [easy|]. now rewrite Q2R_mult, (Sum (fun _ => 0)).
Qed.

Context {G : proper g}.

Lemma factor_range t : 0 <= factor t <= gamma.
Proof. unfold factor. pose proof (proper_discount g G). destruct is_last; lra. Qed.

Lemma pay_bounded : exists K, 0 <= K /\ forall p s a b, Rabs (Q2R (pay p (moves g s a b))) <= K.
Proof.
  destruct (proper_rewards g G) as [K H]. exists K. split; [|intros []; apply H].
  eapply Rle_trans; [apply Rabs_pos|apply (H xH xH xH)].
Qed.

Lemma onward_next t m e : In e (onward t m) -> In e (next m) /\ is_last t = false.
Proof. unfold onward. now destruct is_last. Qed.

Lemma onward_state t s a b s' p : In (s', p) (onward t (moves g s a b)) -> In s' (states g) /\ 0 < Q2R p.
Proof. intros [H _]%onward_next. now apply (proper_next g G s a b). Qed.

Lemma ahead_near t s a b f h c : 0 <= c ->
  (forall s' p, In (s', p) (onward t (moves g s a b)) -> f s' <= h s' + c) ->
  ahead t (moves g s a b) f <= ahead t (moves g s a b) h + factor t * c.
Proof.
  intros Hc H.
  assert (Le : mean (onward t (moves g s a b)) f <= mean (onward t (moves g s a b)) (fun s => h s + c * 1)).
  { apply mean_le. intros s' p Hs. pose proof (H s' p Hs). apply onward_state in Hs. lra. }
  rewrite (mean_linear _) in Le. unfold ahead, factor, onward in *. destruct is_last.
  - rewrite !mean_nil. lra.
  - destruct (proper_next g G s a b) as [_ One], (proper_discount g G) as [Hg _].
    apply (Rmult_le_compat_l c) in One; [nra|easy].
Qed.

Lemma ahead_le t s a b f h : (forall s' p, In (s', p) (onward t (moves g s a b)) -> f s' <= h s') ->
  ahead t (moves g s a b) f <= ahead t (moves g s a b) h.
Proof.
  intros H. enough (ahead t (moves g s a b) f <= ahead t (moves g s a b) h + factor t * 0) by lra.
  apply ahead_near; [lra|]. intros s' p Hs%H. lra.
Qed.

Lemma span_facts t : 1 <= span t <= span 0 /\ 1 + factor t * span (S t) <= span t.
Proof.
  pose proof (proper_discount g G). pose proof (proper_horizon g G) as Hor.
  unfold span, factor, is_last. destruct (horizon g) as [T|].
  - split; [split; [apply (le_INR 1)|apply le_INR]; lia|]. destruct (Nat.leb_spec T (S t)).
    + rewrite S_INR with (n := (T - S t)%nat). pose proof (pos_INR (T - S t)). lra.
    + replace (T - S t)%nat with (S (T - S (S t))) by lia.
      rewrite S_INR with (n := S _). pose proof (pos_INR (S (T - S (S t)))). nra.
  - assert (/ (1 - gamma) * (1 - gamma) = 1) by (field; lra).
    assert (0 < / (1 - gamma)) by (apply Rinv_0_lt_compat; lra). nra.
Qed.

Lemma rate_facts : 0 <= rate < 1 /\ forall t, factor t * span (S t) <= rate * span t.
Proof.
  unfold rate. destruct (span_facts 0) as [[One _] _].
  assert (/ span 0 * span 0 = 1) by (field; lra). assert (0 < / span 0) by (apply Rinv_0_lt_compat; lra).
  split; [nra|]. intros t. pose proof (span_facts t). nra.
Qed.

(** [P t c] says that some claims about stage [t] are wrong by at most [c]. If they are wrong by a
    bounded amount, and each stage only hands down the error of the next, then they are right. *)
Theorem errors_fade (P : nat -> R -> Prop) :
  (exists C, 0 <= C /\ forall t, P t C) ->
  (forall t c, 0 <= c -> P (S t) c -> P t (factor t * c)) ->
  forall t a b w, (forall c, P t c -> a <= b + c * w) -> a <= b.
Proof.
  intros (C & HC & Crude) Step t a b w H. destruct rate_facts as [Rate Shrinks].
  assert (Small : forall n t, exists c, P t c /\ 0 <= c <= C * rate ^ n * span t).
  { induction n as [|n IH]; intros t'.
    - exists C. pose proof (span_facts t'). split; [easy|]. simpl. nra.
    - destruct (IH (S t')) as (c & Pc & Hc). exists (factor t' * c). split; [now apply Step|].
      pose proof (factor_range t'). specialize (Shrinks t').
      assert (0 <= C * rate ^ n) by (apply Rmult_le_pos, pow_le; easy). simpl. nra. }
  apply (le_in_the_limit rate Rate _ _ (C * span t * Rabs w)). intros n.
  destruct (Small n t) as (c & Le%H & Hc). pose proof (Rle_abs w). pose proof (Rabs_pos w). nra.
Qed.

(** The follower's problem has a solution whenever each step leads one stage on. *)
Lemma gain_by_stages {I} (stage : I -> nat) (size : I -> R) gain :
  (forall i, 0 <= size i) ->
  (exists K, 0 <= K /\ forall i b, Rabs (gain i b (fun _ => 0)) <= K * size i) ->
  (forall i b c f h, 0 <= c ->
     (forall j, clock (stage j) = clock (S (stage i)) -> f j <= h j + c * size j) ->
     gain i b f <= gain i b h + factor (stage i) * c * size i) ->
  is_gain rate (fun i => span (stage i) * size i) gain.
Proof.
  intros Size (K & HK & Reward) Step. split.
  - exists K. split; [easy|]. intros i b. eapply Rle_trans; [apply Reward|].
    pose proof (span_facts (stage i)). specialize (Size i). apply Rmult_le_compat_l; nra.
  - intros c f h b Hc Near i. pose proof (span_facts (S (stage i))).
    eapply Rle_trans; [apply (Step i b (c * span (S (stage i))) f h); [nra|]|].
    + intros j (_ & <- & _)%same_clock. specialize (Near j). simpl in Near. lra.
    + pose proof (proj2 rate_facts (stage i)). assert (0 <= c * size i) by now apply Rmult_le_pos. nra.
Qed.

Lemma spanned_size {I} (stage : I -> nat) (size : I -> R) : (forall i, 0 <= size i) ->
  (forall i, 0 <= span (stage i) * size i) /\
  forall f, bounded (fun i => span (stage i) * size i) f -> bounded size f.
Proof.
  intros Size. split; [intros i; specialize (Size i); pose proof (span_facts (stage i)); nra|].
  intros f (C & HC & H). exists (C * span 0). split; [pose proof (span_facts 0); nra|].
  intros i. eapply Rle_trans; [apply H|]. rewrite Rmult_assoc. apply Rmult_le_compat_l; [easy|].
  apply Rmult_le_compat_r; [easy|apply span_facts].
Qed.
End Stages.

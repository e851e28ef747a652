(** Values that satisfy the lexicographic Bellman equation are the true ones. *)
From Exact Require Export Response.

(** [best] is the largest of the [worth]s over the menu, with ties going to the leader. *)
Definition attains (menu : list action) (worth : player -> action -> R) (best : player -> R) (pick : action) :=
  In pick menu /\ (forall p, worth p pick = best p) /\
  forall b, In b menu -> lex_le (worth Follower b) (worth Leader b) (best Follower) (best Leader).

Lemma lex_scale m f l F L : 0 <= m -> lex_le f l F L -> lex_le (m * f) (m * l) (m * F) (m * L).
Proof. unfold lex_le. intros [Hm| <-]; [|lra]. intros [|[-> ?]]; [left|right]; nra. Qed.

Lemma lex_mean {A} (mix : lottery A) f l F L :
  (forall a p, In (a, p) mix -> 0 <= Q2R p /\ lex_le (f a) (l a) (F a) (L a)) ->
  lex_le (mean mix f) (mean mix l) (mean mix F) (mean mix L).
Proof.
  induction mix as [|[a p] mix IH]; intros H; [right; rewrite !mean_nil; lra|]. rewrite !mean_cons.
  destruct (H a p (or_introl eq_refl)) as [Hp Here]. apply (lex_scale _ _ _ _ _ Hp) in Here.
  specialize (IH (fun a p Ha => H a p (or_intror Ha))). unfold lex_le in *. lra.
Qed.

Section Verification.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Variable P : response g x.
Notation mass := (mass g x).
Notation gain := (gain g x).
Notation V := (val P Follower).
Notation U := (val P Leader).

Definition legal (h : history) : Prop := Forall (fun e => In (snd e) (actsF g (fst e))) h.

(** No action beats the [claimed] values. At the [exact] decisions some action attains them, and leads
    only to further exact decisions. *)
Variables (claimed : player -> history -> view -> R) (exact : history -> view -> Prop).
Local Set Warnings "-inconsistent-scopes".
Notation option p h o b := (gain p h o b (claimed p ((o, b) :: h))).

Hypothesis Bounded : exists C, 0 <= C /\ forall p h o, legal h -> Rabs (claimed p h o) <= C * mass h o.
Hypothesis Unbeaten : forall h o b, legal h -> In b (actsF g o) ->
  lex_le (option Follower h o b) (option Leader h o b) (claimed Follower h o) (claimed Leader h o).
Hypothesis Attained : forall h o, legal h -> exact h o -> exists b,
  In b (actsF g o) /\ (forall o', exact ((o, b) :: h) o') /\ forall p, option p h o b = claimed p h o.

(** To compare two values at some decisions, find at each an action that hands the difference down. *)
Lemma handed_down p (low high : history -> view -> R) (some : history -> view -> Prop) :
  low = val P p /\ high = claimed p \/ low = claimed p /\ high = val P p ->
  (forall h o, legal h -> some h o -> exists b, In b (actsF g o) /\
     (forall o', In o' (views g) -> some ((o, b) :: h) o') /\
     low h o <= gain p h o b (low ((o, b) :: h)) /\ gain p h o b (high ((o, b) :: h)) <= high h o) ->
  forall h o, legal h -> some h o -> low h o <= high h o.
Proof.
  intros Sides Step h o Legal Here.
  apply (errors_fade g (fun t c => forall h o, length h = t -> legal h -> some h o ->
    low h o <= high h o + c * mass h o)) with (t := length h) (w := mass h o); [| |auto]; clear h o Legal Here.
  - destruct Bounded as (C & HC & B), (val_modest g x P p) as (C' & HC' & B').
    exists (C + C'). split; [lra|]. intros _ h o _ Small%(B p h o) _. specialize (B' h o).
    rewrite abs_le in *. destruct Sides as [[-> ->]|[-> ->]]; lra.
  - intros t c Hc Later h o <- Legal Here. destruct (Step h o Legal Here) as (b & Hb & Next & Low & High).
    pose proof (gain_near g x p h o b (low ((o, b) :: h)) (high ((o, b) :: h)) c Hc) as Near.
    lapply Near; [lra|]. intros o' Ho. apply Later; auto. now constructor.
Qed.

Lemma follower_at_most h o : legal h -> V h o <= claimed Follower h o.
Proof.
  intros Legal. apply (handed_down Follower _ _ (fun _ _ => True)); auto. clear h o Legal.
  intros h o Legal _. pose proof (reply_legal P h o) as Hb. exists (reply P h o). rewrite <- (val_reply g x).
  destruct (Unbeaten h o _ Legal Hb); repeat split; easy || lra.
Qed.

Lemma follower_exact h o : legal h -> exact h o -> V h o = claimed Follower h o.
Proof.
  intros Legal Exact. apply Rle_antisym; [now apply follower_at_most|].
  apply (handed_down Follower _ _ exact); auto. clear h o Legal Exact.
  intros h o Legal (b & Hb & Next & Equal)%Attained; [|easy]. exists b. rewrite Equal.
  repeat split; auto; [lra|now apply no_better_action].
Qed.

(** Where the follower gets all that is claimed, it does so again after its reply. *)
Lemma leader_at_most h o : legal h -> claimed Follower h o <= V h o -> U h o <= claimed Leader h o.
Proof.
  apply (handed_down Leader _ _ (fun h o => claimed Follower h o <= V h o)); auto. clear h o.
  intros h o Legal Tight. pose proof (reply_legal P h o) as Hb. exists (reply P h o). rewrite <- (val_reply g x).
  rewrite (val_reply g x) in Tight. set (b := reply P h o) in *.
  assert (Each : forall o', In o' (views g) -> V ((o, b) :: h) o' <= claimed Follower ((o, b) :: h) o')
    by (intros; apply follower_at_most; now constructor).
  pose proof (sum_le _ _ _ Each) as Sum. pose proof (Unbeaten h o b Legal Hb) as Lex.
  change (sum (views g) (V ((o, b) :: h)) <= sum (views g) (claimed Follower ((o, b) :: h))) in Sum.
  unfold lex_le, Decisions.gain in *. repeat split; try (easy || lra).
  apply (sum_tight _ (V ((o, b) :: h)) (claimed Follower ((o, b) :: h)) Each). lra.
Qed.

Lemma leader_exact h o : legal h -> exact h o -> U h o = claimed Leader h o.
Proof.
  intros Legal Exact. apply Rle_antisym; [apply leader_at_most; rewrite ?follower_exact; easy || lra|].
  apply (handed_down Leader _ _ exact); auto. clear h o Legal Exact.
  intros h o Legal Exact. destruct (Attained h o Legal Exact) as (b & Hb & Next & Equal). exists b. rewrite Equal.
  assert (Tie : gain Follower h o b (V ((o, b) :: h)) = V h o).
  { rewrite follower_exact, <- Equal by easy. f_equal. extensionality o'. apply follower_exact; now try constructor. }
  destruct (reply_best P h o b Hb); repeat split; auto; lra.
Qed.

Theorem verified p : (forall o, exact [] o) -> outcome P p = sum (views g) (claimed p []).
Proof.
  intros Exact. rewrite (outcome_views g x). apply sum_ext. intros o _.
  destruct p; [apply leader_exact|apply follower_exact]; now try constructor.
Qed.
End Verification.

(** The discounted visits of a chain that must end: they exist, and they sum its rewards. *)
From Exact Require Export Sums.

Section Visits.
Context {K : Type}.
Variables (places : list K) (source : K -> R) (passes_to : K -> K -> R).

Definition arriving (u : K -> R) (i : K) : R := source i + sum places (fun j => u j * passes_to j i).
Definition less_later (f : K -> R) (j : K) : R := f j - sum places (fun i => passes_to j i * f i).

Lemma by_parts u f :
  sum places (fun j => u j * less_later f j) =
  sum places (fun i => (u i - arriving u i) * f i) + sum places (fun i => source i * f i).
Proof.
  rewrite <- sum_add. unfold less_later, arriving.
  transitivity (sum places (fun j => u j * f j) + -1 * sum places (fun j => sum places (fun i => u j * passes_to j i * f i))).
  - apply (lin_eq (sum places)). intros j.
    rewrite (sum_ext _ (fun i => u j * _ * _) (fun i => u j * (passes_to j i * f i))), sum_scale by (intros; lra). lra.
  - rewrite sum_swap. symmetry. apply (lin_eq (sum places)). intros i. rewrite (sum_scale_r _ (f i)). lra.
Qed.

(** [left] bounds the stages still to come. *)
Variables (left : K -> R) (most : R).
Hypotheses (Source : forall i, 0 <= source i) (Passes : forall j i, In j places -> 0 <= passes_to j i).
Hypotheses (Left : forall i, 0 <= left i) (Ends : forall j, In j places -> 1 <= less_later left j).
Hypothesis Most : sum places (fun i => source i * left i) <= most.

Definition too_few (u : K -> R) : Prop := forall i, 0 <= u i <= arriving u i.

Lemma arriving_le u w i : (forall j, In j places -> u j <= w j) -> arriving u i <= arriving w i.
Proof. intros H. apply Rplus_le_compat_l, sum_le. intros j Hj. apply Rmult_le_compat_r; auto. Qed.

Lemma too_few_bounded u i : too_few u -> In i places -> u i <= most.
Proof.
  intros Few Hi. assert (One : u i <= sum places u) by (apply term_le_sum; [intros; apply Few|easy]).
  assert (All : sum places u <= sum places (fun j => u j * less_later left j)).
  { apply sum_le. intros j Hj%Ends. specialize (Few j). nra. }
  assert (Short : sum places (fun j => (u j - arriving u j) * left j) <= sum places (fun _ => 0)).
  { apply sum_le. intros j _. specialize (Few j). specialize (Left j). nra. }
  rewrite by_parts in All. rewrite (sum_zero _ (fun _ => 0)) in Short by easy. lra.
Qed.

(** Tarski's argument: the least upper bound of all that is too few is just enough. *)
Theorem visits_exist : exists d, forall i, d i = arriving d i /\ 0 <= d i /\ (In i places -> d i <= most).
Proof.
  assert (None : too_few (fun _ => 0)).
  { intros i. unfold arriving. rewrite sum_zero by (intros; lra). specialize (Source i). lra. }
  assert (Lub : forall i, {m | is_lub (fun r => exists u, too_few u /\ r = u i) m}).
  { intros i. apply completeness; [|now exists 0, (fun _ => 0)].
    exists (arriving (fun _ => most) i). intros r (u & Few & ->).
    apply Rle_trans with (arriving u i); [apply Few|]. apply arriving_le. auto using too_few_bounded. }
  set (d i := proj1_sig (Lub i)).
  assert (Above : forall u i, too_few u -> u i <= d i) by (intros u i Few; apply (proj2_sig (Lub i)); eauto).
  assert (Few : too_few d).
  { intros i. split; [apply (Above _ i None)|]. apply (proj2_sig (Lub i)). intros r (u & Few & ->).
    apply Rle_trans with (arriving u i); [apply Few|]. apply arriving_le. auto. }
  exists d. intros i. split; [|split; [apply Few|now apply too_few_bounded]].
  apply Rle_antisym; [apply Few|]. apply (Above (arriving d)). intros j.
  split; [specialize (Few j); lra|]. apply arriving_le. intros. apply Few.
Qed.
End Visits.

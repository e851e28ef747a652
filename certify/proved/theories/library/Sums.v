(** Finite sums and means of reals. *)
From Coq Require Export Lra Lia Bool FunctionalExtensionality.
From Coq Require Import QArith.
From Exact Require Export Statement.

Arguments mean : simpl never.

Lemma abs_le a c : Rabs a <= c <-> - c <= a <= c.
Proof. unfold Rabs. destruct Rcase_abs; lra. Qed.

Section Sums.
Context {A : Type}.
Implicit Types (l : list A) (f h : A -> R).

Lemma sum_ext l f h : (forall a, In a l -> f a = h a) -> sum l f = sum l h.
Proof. induction l; simpl; intros H; [easy|]. rewrite H, IHl; auto. Qed.

Lemma sum_le l f h : (forall a, In a l -> f a <= h a) -> sum l f <= sum l h.
Proof. induction l; simpl; intros H; [lra|]. apply Rplus_le_compat; auto. Qed.

Lemma sum_add l f h : sum l (fun a => f a + h a) = sum l f + sum l h.
Proof. induction l; simpl; lra. Qed.

Lemma sum_scale l c f : sum l (fun a => c * f a) = c * sum l f.
Proof. induction l; simpl; lra. Qed.

Lemma sum_scale_r l c f : sum l (fun a => f a * c) = sum l f * c.
Proof. induction l; simpl; lra. Qed.

Lemma sum_zero l f : (forall a, In a l -> f a = 0) -> sum l f = 0.
Proof. induction l; simpl; intros H; [easy|]. rewrite H, IHl; auto. lra. Qed.

Lemma sum_nonneg l f : (forall a, In a l -> 0 <= f a) -> 0 <= sum l f.
Proof. intros H. rewrite <- (sum_zero l (fun _ => 0)) by easy. now apply sum_le. Qed.

Lemma sum_app l l' f : sum (l ++ l') f = sum l f + sum l' f.
Proof. induction l; simpl; lra. Qed.

Lemma sum_filter p l f : sum (filter p l) f = sum l (fun a => if p a then f a else 0).
Proof. induction l; simpl; [easy|]. destruct (p a); simpl; lra. Qed.

Lemma term_le_sum l f a : (forall a, In a l -> 0 <= f a) -> In a l -> f a <= sum l f.
Proof.
  induction l as [|b l IH]; simpl; intros H Ha; [easy|].
  assert (0 <= f b) by auto. assert (0 <= sum l f) by auto using sum_nonneg.
  destruct Ha as [->|Ha]; [lra|]. assert (f a <= sum l f) by auto. lra.
Qed.

(** A sum that is tight is tight in every term. *)
Lemma sum_tight l f h : (forall a, In a l -> f a <= h a) -> sum l h <= sum l f ->
  forall a, In a l -> h a <= f a.
Proof.
  intros H Tight a Ha. assert (T : h a + -1 * f a <= sum l (fun a => h a + -1 * f a)).
  { apply (term_le_sum l (fun a => h a + -1 * f a)); auto. intros b Hb%H. lra. }
  rewrite sum_add, sum_scale in T. lra.
Qed.

(** Finitely many numbers have a bound. *)
Lemma list_bounded l f : exists C, 0 <= C /\ forall a, In a l -> Rabs (f a) <= C.
Proof.
  exists (sum l (fun a => Rabs (f a))). split; [auto using sum_nonneg, Rabs_pos|].
  intros a. apply (term_le_sum l (fun a => Rabs (f a))). auto using Rabs_pos.
Qed.
End Sums.

Lemma sum_map {A B} (k : A -> B) l f : sum (map k l) f = sum l (fun a => f (k a)).
Proof. induction l; simpl; congruence. Qed.

Lemma sum_flat_map {A B} (k : A -> list B) l f : sum (flat_map k l) f = sum l (fun a => sum (k a) f).
Proof. induction l; simpl; [easy|]. rewrite sum_app. congruence. Qed.

Lemma sum_swap {A B} (l : list A) (k : list B) f :
  sum l (fun a => sum k (f a)) = sum k (fun b => sum l (fun a => f a b)).
Proof. induction l; simpl; [now rewrite sum_zero|]. rewrite sum_add. congruence. Qed.

Lemma sum_single k l f : NoDup l -> In k l -> sum l (fun a => if Pos.eqb k a then f a else 0) = f k.
Proof.
  induction 1 as [|a l New _ IH]; simpl; intros Hk; [easy|]. destruct (Pos.eqb_spec k a) as [->|].
  - rewrite sum_zero; [lra|]. intros b Hb. now destruct (Pos.eqb_spec a b) as [->|].
  - rewrite IH; [lra|]. now destruct Hk as [->|].
Qed.

(** A sum over everything may be taken over just the keys that matter. *)
Lemma sum_subset (l l' : list positive) f : NoDup l -> NoDup l' -> incl l' l ->
  (forall a, ~ In a l' -> f a = 0) -> sum l f = sum l' f.
Proof.
  intros Distinct Distinct' Sub Zero.
  rewrite (sum_ext l' f (fun k => sum l (fun a => if Pos.eqb k a then f a else 0)))
    by (intros; rewrite sum_single; auto).
  rewrite sum_swap. apply sum_ext. intros a _. destruct (in_dec Pos.eq_dec a l') as [Ha|Ha].
  - rewrite <- (sum_single a l' (fun _ => f a)) at 1 by easy. apply sum_ext. intros. now rewrite Pos.eqb_sym.
  - rewrite (Zero a Ha), sum_zero; [easy|]. intros. now destruct Pos.eqb.
Qed.

(** A linear map from functions to numbers: a sum, a mean, or a composition of those. *)
Class linear {A} (E : (A -> R) -> R) : Prop :=
  linearity : forall f h c, E (fun a => f a + c * h a) = E f + c * E h.

Section Linear.
Context {A} (E : (A -> R) -> R) {Lin : linear E}.

Lemma lin_ext f h : (forall a, f a = h a) -> E f = E h.
Proof. intros H. f_equal. now extensionality a. Qed.

Lemma lin_eq f f' h c : (forall a, f a = f' a + c * h a) -> E f = E f' + c * E h.
Proof. intros H. rewrite <- Lin. now apply lin_ext. Qed.

Lemma lin_zero : E (fun _ => 0) = 0.
Proof. rewrite (lin_eq _ (fun _ => 0) (fun _ => 0) (-1)) by (intros; lra). lra. Qed.

Lemma lin_add f h : E (fun a => f a + h a) = E f + E h.
Proof. rewrite (lin_eq _ f h 1) by (intros; lra). lra. Qed.

Lemma lin_scale c f : E (fun a => c * f a) = c * E f.
Proof. rewrite (lin_eq _ (fun _ => 0) f c), lin_zero by (intros; lra). lra. Qed.

Lemma lin_const c : E (fun _ => c) = c * E (fun _ => 1).
Proof. rewrite <- lin_scale. apply lin_ext. intros. lra. Qed.

Lemma lin_sum {B} (l : list B) f : E (fun a => sum l (fun b => f b a)) = sum l (fun b => E (f b)).
Proof. induction l; simpl; [apply lin_zero|]. now rewrite lin_add, IHl. Qed.

Lemma lin_mean {B} (l : lottery B) f : E (fun a => mean l (fun b => f b a)) = mean l (fun b => E (f b)).
Proof. unfold mean. rewrite lin_sum. apply sum_ext. intros. apply lin_scale. Qed.
End Linear.

(** The same, for functions of two arguments. *)
Class linear2 {A B} (E : (A -> B -> R) -> R) : Prop :=
  linearity2 : forall f h c, E (fun a b => f a b + c * h a b) = E f + c * E h.

Section Linear2.
Context {A B} (E : (A -> B -> R) -> R) {Lin : linear2 E}.
Let E' (F : A * B -> R) := E (fun a b => F (a, b)).
Let on_pairs (f : A -> B -> R) (p : A * B) := f (fst p) (snd p).
Let Lin' : linear E' := fun f h c => Lin _ _ c.

Lemma lin2_ext f h : (forall a b, f a b = h a b) -> E f = E h.
Proof. intros H. apply (lin_ext E' (on_pairs f) (on_pairs h)). intros. apply H. Qed.

Lemma lin2_zero : E (fun _ _ => 0) = 0.
Proof. exact (@lin_zero _ E' Lin'). Qed.

Lemma lin2_add f h : E (fun a b => f a b + h a b) = E f + E h.
Proof. exact (@lin_add _ E' Lin' (on_pairs f) (on_pairs h)). Qed.

Lemma lin2_scale c f : E (fun a b => c * f a b) = c * E f.
Proof. exact (@lin_scale _ E' Lin' c (on_pairs f)). Qed.

Lemma lin2_const c : E (fun _ _ => c) = c * E (fun _ _ => 1).
Proof. exact (@lin_const _ E' Lin' c). Qed.

Lemma lin2_sum {C} (l : list C) f : E (fun a b => sum l (fun c => f c a b)) = sum l (fun c => E (f c)).
Proof. exact (@lin_sum _ E' Lin' _ l (fun c => on_pairs (f c))). Qed.

Lemma lin2_mean {C} (l : lottery C) f :
  E (fun a b => mean l (fun c => f c a b)) = mean l (fun c => E (f c)).
Proof. exact (@lin_mean _ E' Lin' _ l (fun c => on_pairs (f c))). Qed.
End Linear2.

#[export] Instance sum_linear {A} (l : list A) : linear (sum l).
Proof. intros f h c. now rewrite sum_add, sum_scale. Qed.

#[export] Instance mean_linear {A} (l : lottery A) : linear (mean l).
Proof. intros f h c. unfold mean. induction l; simpl; lra. Qed.

Section Means.
Context {A : Type}.
Implicit Types (l : lottery A) (f h : A -> R).

Lemma mean_nil f : mean [] f = 0.
Proof. reflexivity. Qed.

Lemma mean_cons a p l f : mean ((a, p) :: l) f = Q2R p * f a + mean l f.
Proof. reflexivity. Qed.

Lemma mean_app l l' f : mean (l ++ l') f = mean l f + mean l' f.
Proof. apply sum_app. Qed.

Lemma mean_flat_map {B} (k : B -> lottery A) (l : list B) f :
  mean (flat_map k l) f = sum l (fun b => mean (k b) f).
Proof. apply sum_flat_map. Qed.

Lemma mean_ext l f h : (forall a p, In (a, p) l -> f a = h a) -> mean l f = mean l h.
Proof. intros H. apply sum_ext. intros [a p] Ha. simpl. now rewrite (H a p). Qed.

Lemma mean_le l f h : (forall a p, In (a, p) l -> 0 <= Q2R p /\ f a <= h a) -> mean l f <= mean l h.
Proof. intros H. apply sum_le. intros [a p] [? ?]%H. simpl. nra. Qed.
End Means.

(** A mean may be taken over a list of everything that can occur. *)
Lemma mean_by_chance menu l f : NoDup menu -> (forall a p, In (a, p) l -> In a menu) ->
  sum menu (fun a => chance l a * f a) = mean l f.
Proof.
  intros Distinct Listed. unfold chance.
  erewrite sum_ext by (intros; rewrite Rmult_comm, <- (lin_scale (mean l)); reflexivity).
  rewrite <- (lin_sum (mean l)). apply mean_ext. intros a p Ha.
  rewrite <- (sum_single a menu f) by eauto. apply sum_ext. intros b _. destruct Pos.eqb; lra.
Qed.

(** * Mixes of actions *)
Definition expect (menu : list action) (p f : action -> R) : R := sum menu (fun a => p a * f a).

#[export] Instance expect_linear menu p : linear (expect menu p).
Proof. intros f h c. unfold expect. induction menu; simpl; lra. Qed.

Definition surely (a : action) : action -> R := fun b => if Pos.eqb a b then 1 else 0.

Lemma expect_surely menu a f : NoDup menu -> In a menu -> expect menu (surely a) f = f a.
Proof.
  intros. rewrite <- (sum_single a menu f) by easy. apply sum_ext. intros.
  unfold surely. destruct Pos.eqb; lra.
Qed.

Lemma surely_mix menu a : NoDup menu -> In a menu -> is_mix menu (surely a).
Proof.
  split; [|now apply (sum_single a menu (fun _ => 1))]. intros. unfold surely. destruct Pos.eqb; lra.
Qed.

Lemma surely_pure menu a : is_pure menu (surely a).
Proof. intros b _. unfold surely. destruct Pos.eqb; auto. Qed.

Section Mix.
Variables (menu : list action) (p : action -> R).
Hypothesis Mix : is_mix menu p.

Lemma expect_const c : expect menu p (fun _ => c) = c.
Proof. unfold expect. rewrite sum_scale_r, (proj2 Mix). lra. Qed.

(** Only the actions that are played matter. *)
Lemma expect_le f h : (forall a, In a menu -> 0 < p a -> f a <= h a) ->
  expect menu p f <= expect menu p h.
Proof.
  intros H. apply sum_le. intros a Ha.
  destruct (proj1 Mix a Ha) as [Played| <-]; [specialize (H a Ha Played); nra|lra].
Qed.

Lemma expect_ext f h : (forall a, In a menu -> 0 < p a -> f a = h a) ->
  expect menu p f = expect menu p h.
Proof. intros H. apply Rle_antisym; apply expect_le; intros; rewrite H; auto; lra. Qed.

Lemma expect_near f h c : (forall a, In a menu -> 0 < p a -> f a <= h a + c) ->
  expect menu p f <= expect menu p h + c.
Proof. intros H. rewrite <- (expect_const c), <- (lin_add (expect menu p)). now apply expect_le. Qed.

Lemma expect_at_most f c : (forall a, In a menu -> 0 < p a -> f a <= c) -> expect menu p f <= c.
Proof. intros H. rewrite <- (expect_const c). now apply expect_le. Qed.

Lemma expect_at_least f c : (forall a, In a menu -> 0 < p a -> c <= f a) -> c <= expect menu p f.
Proof. intros H. rewrite <- (expect_const c) at 1. now apply expect_le. Qed.

Lemma expect_bounded f c : (forall a, Rabs (f a) <= c) -> Rabs (expect menu p f) <= c.
Proof.
  intros H. apply abs_le.
  split; [apply expect_at_least|apply expect_at_most]; intros a _ _;
    specialize (H a); apply abs_le in H; lra.
Qed.

Lemma mix_le_1 a : In a menu -> p a <= 1.
Proof. rewrite <- (proj2 Mix). apply term_le_sum, Mix. Qed.

(** A pure mix plays one action. *)
Lemma pure_choice : NoDup menu -> is_pure menu p ->
  {a | In a menu /\ forall b, In b menu -> p b = surely a b}.
Proof.
  intros Distinct Pure.
  destruct (List.find (fun a => if Req_EM_T (p a) 1 then true else false) menu) as [a|] eqn:E.
  - apply find_some in E as [Ha One]. destruct Req_EM_T as [Pa|]; [|easy]. exists a. split; [easy|].
    assert (Below : forall b, In b menu -> surely a b <= p b).
    { intros b Hb. unfold surely. destruct (Pos.eqb_spec a b) as [<-|]; [lra|now apply Mix]. }
    intros b Hb. apply Rle_antisym; [|auto]. apply (sum_tight menu); auto.
    rewrite (proj2 Mix), (proj2 (surely_mix menu a Distinct Ha)). lra.
  - exfalso. pose proof (proj2 Mix) as One. rewrite sum_zero in One; [lra|].
    intros a Ha. apply (find_none _ _ E) in Ha as No. destruct Req_EM_T, (Pure a Ha); easy.
Qed.
End Mix.

(** The follower's order on (its own value, the leader's): ties go to the leader. *)
Definition lex_le (f l F L : R) : Prop := f < F \/ f = F /\ l <= L.

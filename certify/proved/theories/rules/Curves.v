(** What [bounds] and [joint] share: tables by stage and state, and cuts with the weights between them. *)
From Exact Require Export Maps Seen.

(** * For all large enough numbers *)
Definition for_large (P : R -> Prop) : Prop := exists C, forall c, C <= c -> P c.

Lemma for_large_list {A} (l : list A) (P : A -> R -> Prop) :
  (forall a, for_large (P a)) -> for_large (fun c => forall a, In a l -> P a c).
Proof.
  intros H. induction l as [|a l [C IH]]; [now exists 0|]. destruct (H a) as [C' Here].
  exists (Rmax C C'). pose proof (Rmax_l C C'). pose proof (Rmax_r C C').
  intros c Hc b [<-|]; [apply Here|apply IH]; easy || lra.
Qed.

Lemma for_large_table {A} (m : table A) (P : A -> R -> Prop) :
  (forall a, for_large (P a)) -> for_large (fun c => forall k a, lookup k m = Some a -> P a c).
Proof.
  intros H. destruct (for_large_list (entries m) (fun e => P (snd e))) as [C Large]; [auto|].
  exists C. intros c Hc k a E%lookup_entries. exact (Large c Hc _ E).
Qed.

(** * Tables by stage and state. For ever, the [final] stage stands for all later ones. *)
Record staged (A : Type) := { final : nat; layers : table (table A) }.
Arguments final {A}.
Arguments layers {A}.

Section Staged.
Context {A : Type} (g : game) (stated : staged A).

Definition index (t : nat) : nat := match horizon g with Some _ => t | None => Nat.min t (final stated) end.
Definition layer (t : nat) : table A := row (layers stated) (key (index t)).

Definition check_staged (test : nat -> state -> A -> bool) : bool :=
  all (layers stated) (fun k entries => all entries (test (stage_of_key k))).

(** The test was run for a stage that nothing in the game or the table tells from [t]. *)
Lemma staged_entry test t s e : check_staged test = true -> lookup s (layer t) = Some e ->
  exists i, test i s e = true /\ clock g t = clock g i /\ layer (S i) = layer (S t).
Proof.
  intros Checked (entries & Ht & Hs)%lookup_row. exists (index t).
  pose proof (all_lookup (all_lookup Checked Ht) Hs) as Test. rewrite stage_key in Test.
  split; [easy|]. unfold layer, index, clock. destruct horizon; [easy|]. split; [easy|]. do 2 f_equal. lia.
Qed.

(** [claim (clock t) s e c]: what the entry [e] says of stage [t] and state [s] is wrong by at most [c]. *)
Theorem staged_sound {G : proper g} test (claim : nat -> state -> A -> R -> Prop) :
  check_staged test = true ->
  (forall e, for_large (fun c => forall k s, claim k s e c)) ->
  (forall t s e c, 0 <= c -> test t s e = true ->
     (forall s' e', lookup s' (layer (S t)) = Some e' -> claim (clock g (S t)) s' e' c) ->
     claim (clock g t) s e (factor g t * c)) ->
  forall t s e a b w, lookup s (layer t) = Some e -> (forall c, claim (clock g t) s e c -> a <= b + c * w) -> a <= b.
Proof.
  intros Checked Crude Step t s e a b w Found H.
  apply (errors_fade g (fun t c => forall s e, lookup s (layer t) = Some e -> claim (clock g t) s e c))
    with (t := t) (w := w); [| |auto].
  - destruct (for_large_table (layers stated) _ (fun entries => for_large_table entries _ Crude)) as [C Large].
    exists (Rmax 0 C). split; [apply Rmax_l|]. intros t' s' e' (entries & Ht & Hs)%lookup_row.
    exact (Large _ (Rmax_r 0 C) _ _ Ht _ _ Hs _ _).
  - intros t' c Hc Later s' e' (i & Test & Clock & Next)%(staged_entry test); [|easy].
    rewrite Clock, (proj2 (ahead_clock g _ _ Clock)). apply Step; auto.
    apply same_clock in Clock as (_ & _ & <-). now rewrite Next.
Qed.
End Staged.

(** * Cuts

    A point [(w, H)] says that [L + w F <= H]. The slopes are bounds on [F], and serve outside the points. *)
Record curve := { points : list (Q * Q); least_slope : option Q; most_slope : option Q }.

(** The bound for a weight [w] of at least [w0]. The order of the points matters only for finding one. *)
Fixpoint from_point (w0 H0 : Q) (rest : list (Q * Q)) (most : option Q) (w : Q) : option Q :=
  match rest with
  | (w1, H1) :: rest =>
    if (w1 <=? w)%Q then from_point w1 H1 rest most w
    else if (w =? w0)%Q then Some H0
    else Some (H0 + (w - w0) / (w1 - w0) * (H1 - H0))%Q
  | [] => if (w =? w0)%Q then Some H0 else let? slope := most in Some (H0 + (w - w0) * slope)%Q
  end.

Definition curve_at (C : curve) (w : Q) : option Q :=
  match points C with
  | [] => None
  | (w0, H0) :: rest =>
    if (w0 <=? w)%Q then from_point w0 H0 rest (most_slope C) w
    else let? slope := least_slope C in Some (H0 + (w - w0) * slope)%Q
  end.

Section Curve.
Variables (L F m c : R).
Hypothesis Mass : 0 <= m.
Let below (w H : Q) := L + Q2R w * F <= (Q2R H + c) * m.

Lemma from_point_sound most w H rest : (forall u, most = Some u -> F <= Q2R u * m) ->
  forall w0 H0, (forall w H, In (w, H) ((w0, H0) :: rest) -> below w H) -> Q2R w0 <= Q2R w ->
  from_point w0 H0 rest most w = Some H -> below w H.
Proof.
  unfold below. intros Most. induction rest as [|[w1 H1] rest IH]; intros w0 H0 Points Le; simpl;
    pose proof (Points w0 H0 (or_introl eq_refl)) as First.
  - destruct (qeq_spec w w0) as [->|_]; intros E; unpack; [easy|].
    specialize (Most _ eq_refl). autorewrite with reals. nra.
  - destruct (qle_spec w1 w); [apply IH; simpl in *; auto|].
    destruct (qeq_spec w w0) as [->|_]; intros [= <-]; [easy|].
    pose proof (Points w1 H1 (or_intror (or_introl eq_refl))) as Second.
    rewrite qadd_R, Q2R_mult, qdiv_R; autorewrite with reals; [|lra]. set (share := _ / _).
    assert (E : Q2R w = Q2R w0 + share * (Q2R w1 - Q2R w0)) by (unfold share; field; lra).
    clearbody share. assert (0 <= share <= 1) by (clear First Second; nra). rewrite E.
    apply (Rmult_le_compat_l (1 - share)) in First; [|lra]. apply (Rmult_le_compat_l share) in Second; lra.
Qed.

Theorem curve_sound C w H : (forall w H, In (w, H) (points C) -> below w H) ->
  (forall u, least_slope C = Some u -> Q2R u * m <= F) -> (forall u, most_slope C = Some u -> F <= Q2R u * m) ->
  curve_at C w = Some H -> below w H.
Proof.
  unfold curve_at. destruct (points C) as [|[w0 H0] rest]; [easy|]. intros Points Least Most.
  destruct (qle_spec w0 w); [now apply from_point_sound|]. intros E. unpack.
  specialize (Least _ eq_refl). specialize (Points w0 H0 (or_introl eq_refl)).
  unfold below in *. autorewrite with reals. nra.
Qed.
End Curve.

(** * One column of moves *)
Definition successors (g : game) (t : nat) (s : state) (A : list action) (b : action) : list state :=
  flat_map (fun a => map fst (onward g t (moves g s a b))) A.

(** Against [b], [now + E[figure] <= bound] for every action [a] in [A]. Each figure is found once. *)
Definition check_column (g : game) (t : nat) (s : state) (A : list action) (b : action)
    (now : action -> move -> option Q) (figure : state -> option Q) (bound : Q) : bool :=
  let found := tabulate (match A with [_] => [] | _ => successors g t s A b end) figure in
  forallb (fun a => let m := moves g s a b in
    passes (now a m) (fun r => passes (expected g t m (cached found figure)) (fun q => r + q <=? bound)%Q)) A.

Lemma column_sound g t s A b now figure bound a : check_column g t s A b now figure bound = true -> In a A ->
  let m := moves g s a b in
  (forall s' p, In (s', p) (onward g t m) -> exists c, figure s' = Some c) /\
  exists r, now a m = Some r /\ Q2R r + ahead g t m (fun s' => known 0 (figure s')) <= Q2R bound.
Proof.
  unfold check_column. rewrite cached_tabulate. intros Checked Ha.
  apply (every Checked), passes_true in Ha as (r & Now & (q & [Present E]%expected_R & Le)%passes_true).
  unpack. rewrite E in Le. eauto.
Qed.

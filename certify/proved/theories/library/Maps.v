(** Tables: checks of every entry, caches, and lists without repeats. *)
From Coq Require Import FMapPositive.
From Exact Require Export Tables Numbers.

Notation add := PositiveMap.add.

(** The entries below the node for the key [k], whose highest bit is [top]. The standard library's own
    list of entries takes time for each bit of each node. *)
Fixpoint entries_below {A} (k top : positive) (m : table A) (rest : list (positive * A)) :=
  match m with
  | PositiveMap.Leaf _ => rest
  | PositiveMap.Node even here odd =>
    let higher := (top + top)%positive in
    let rest := entries_below (k + top) higher even (entries_below (k + higher) higher odd rest) in
    match here with Some a => (k, a) :: rest | None => rest end
  end.
Definition entries {A} (m : table A) : list (positive * A) := entries_below 1 1 m [].

Definition all {A} (m : table A) (test : positive -> A -> bool) : bool :=
  forallb (fun e => test (fst e) (snd e)) (entries m).
Definition has {A} (m : table A) (k : positive) : bool := passes (lookup k m) (fun _ => true).

Lemma lookup_empty {A} k : lookup k (empty : table A) = None.
Proof. apply PositiveMap.gempty. Qed.

Lemma lookup_add {A} k j (a : A) m : lookup k (add j a m) = if Pos.eqb k j then Some a else lookup k m.
Proof. destruct (Pos.eqb_spec k j) as [->|]; [apply PositiveMap.gss|now apply PositiveMap.gso]. Qed.

Lemma in_entries_below {A} (m : table A) j a : forall k top rest,
  In (j, a) (entries_below k top m rest) <->
  In (j, a) rest \/ exists i, lookup i m = Some a /\ (j + top = k + top * i)%positive.
Proof.
  unfold lookup. induction m as [|even IHe here odd IHo]; intros k top rest.
  { split; [now left|]. now intros [|([] & ? & _)]. }
  cbn [entries_below]. set (below := entries_below _ _ even _).
  transitivity (j = k /\ here = Some a \/ In (j, a) below);
    [destruct here; simpl; intuition congruence|].
  unfold below. rewrite IHe, IHo. split.
  - intros [[-> ->]|[[|(i & ? & ?)]|(i & ? & ?)]]; auto; right;
      [exists xH|exists (xI i)|exists (xO i)]; (split; [easy|lia]).
  - intros [|([i|i|] & ? & ?)]; [auto|right; left; right|right; right|left];
      try exists i; split; easy || lia.
Qed.

Lemma in_entries {A} (m : table A) k a : In (k, a) (entries m) <-> lookup k m = Some a.
Proof.
  unfold entries. rewrite in_entries_below. split; [|right; exists k; split; [easy|lia]].
  intros [[]|(i & Found & ?)]. now replace k with i by lia.
Qed.

Lemma lookup_entries {A} (m : table A) k a : lookup k m = Some a -> In (k, a) (entries m).
Proof. apply in_entries. Qed.

Lemma in_keys {A} (m : table A) k : In k (map fst (entries m)) <-> exists a, lookup k m = Some a.
Proof.
  rewrite in_map_iff. split.
  - intros ([j a] & <- & E%in_entries). eauto.
  - intros [a E%lookup_entries]. now exists (k, a).
Qed.

Lemma all_lookup {A} {m : table A} {test k a} : all m test = true -> lookup k m = Some a ->
  test k a = true.
Proof. intros H E%lookup_entries. exact (every H E). Qed.

Lemma all_get {A} (m : table A) test d k :
  all m (fun _ => test) = true -> test d = true -> test (get d m k) = true.
Proof. unfold get. intros H. destruct (lookup k m) eqn:E; [|easy]. intros _. exact (all_lookup H E). Qed.

Lemma lookup_row {A} (m : table (table A)) i j a : lookup j (row m i) = Some a ->
  exists r, lookup i m = Some r /\ lookup j r = Some a.
Proof. unfold row, get. destruct (lookup i m); [eauto|now rewrite lookup_empty]. Qed.

Lemma table_bounded {A} (m : table A) (f : A -> R) :
  exists C, 0 <= C /\ forall k a, lookup k m = Some a -> Rabs (f a) <= C.
Proof.
  destruct (list_bounded (entries m) (fun e => f (snd e))) as (C & ? & H).
  exists C. split; [easy|]. intros k a E%lookup_entries. exact (H _ E).
Qed.

(** * Stages as keys *)
Definition key (t : nat) : positive := Pos.of_succ_nat t.
Definition stage_of_key (k : positive) : nat := Nat.pred (Pos.to_nat k).

Lemma stage_key t : stage_of_key (key t) = t.
Proof. unfold stage_of_key, key. lia. Qed.

(** * A function's values at some keys, each computed once *)
Definition tabulate {A} (keys : list positive) (f : positive -> A) : table A :=
  fold_left (fun m k => if has m k then m else add k (f k) m) keys empty.

Lemma lookup_tabulate {A} keys (f : positive -> A) k :
  lookup k (tabulate keys f) = if mem k keys then Some (f k) else None.
Proof.
  unfold tabulate. rewrite <- (rev_involutive keys) at 1. rewrite <- fold_left_rev_right, rev_involutive.
  replace (mem k keys) with (mem k (rev keys))
    by (apply eq_true_iff_eq; now rewrite !mem_In, <- in_rev).
  revert k. induction (rev keys) as [|j l IH]; intros k; simpl; [apply lookup_empty|].
  unfold has at 1. rewrite (IH j). destruct (mem j l) eqn:E; simpl; rewrite ?lookup_add, IH;
    destruct (Pos.eqb_spec k j) as [->|]; simpl; now rewrite ?E.
Qed.

Lemma tabulated {A} keys (f : positive -> A) k a :
  lookup k (tabulate keys f) = Some a -> In k keys /\ a = f k.
Proof. rewrite lookup_tabulate. intros H. now unpack. Qed.

(** [f k], taken from a table of [f] if it is there. *)
Definition cached {A} (m : table A) (f : positive -> A) (k : positive) : A :=
  match lookup k m with Some a => a | None => f k end.

Lemma cached_tabulate {A} keys (f : positive -> A) : cached (tabulate keys f) f = f.
Proof. extensionality k. unfold cached. rewrite lookup_tabulate. now destruct mem. Qed.

(** * Lists without repeats *)
Fixpoint all_new (met : table unit) (l : list positive) : bool :=
  match l with [] => true | a :: l => negb (has met a) && all_new (add a tt met) l end.
Definition distinct (l : list positive) : bool := all_new empty l.

Lemma distinct_NoDup l : distinct l = true -> NoDup l.
Proof.
  enough (H : forall met, all_new met l = true -> NoDup l /\ forall a, In a l -> has met a = false)
    by apply H.
  induction l as [|a l IH]; simpl; intros met H; [now split; [constructor|]|].
  apply andb_prop in H as [New%negb_true_iff [Distinct Later]%IH]. unfold has in *. split.
  - constructor; [|easy]. intros Ha%Later. now rewrite lookup_add, Pos.eqb_refl in Ha.
  - intros b [<-|Hb%Later]; [easy|]. rewrite lookup_add in Hb. now destruct Pos.eqb.
Qed.

Lemma distinct_images {A B} (f : A -> B) l a b : NoDup (map f l) -> In a l -> In b l -> f b = f a ->
  a = b.
Proof.
  induction l as [|c l IH]; [easy|]. simpl. intros [New Distinct]%NoDup_cons_iff [->|Ha] [->|Hb] E; auto;
    destruct New; [rewrite <- E|rewrite E]; now apply in_map.
Qed.

(** "Branch and bound": multipliers turn rows into a bound for each case. *)
From Exact Require Export Rows Cases Document.

Inductive branching := NoBranch | Branch (i : positive) | Commit (j : positive).

(** The multipliers are given times [scale], so that they can be whole numbers, which add faster. *)
Record multipliers := { scale : Q; by_row : lottery positive }.
Record tree_node := { dual : option multipliers; branch : branching }.
Record tree_proof := { tree_histories : histories; facts : list (positive * row_name); tree_nodes : list tree_node }.

(** The action that a case fixes at some of each player's histories. *)
Record tree_case := { follower_plays : table action; leader_plays : table action }.

Definition ruled_out (plays : table action) (f : sequence) : bool :=
  match f with Some (i, b) => passes (lookup i plays) (fun b' => negb (Pos.eqb b' b)) | None => false end.

Section Tree.
Variables (g : game) (det : bool) (bounds : staged entry) (T : nat) (hs : histories).
Notation leader := (place_in (of_leader hs)).
Notation follower := (place_in (of_follower hs)).
Notation compiled := (lottery variable * bool)%type.

Definition compile (r : row_name) : option compiled :=
  let? t := terms_of g hs bounds r in Some (collect (renamed (plain g hs) t), is_equation r).

Fixpoint compile_all (rs : list (positive * row_name)) (rows : table compiled) : option (table compiled) :=
  match rs with [] => Some rows | (k, r) :: rs => let? c := compile r in compile_all rs (add k c rows) end.

(** The stages left at a history, times the weight of all that fits it. *)
Definition extent (i : positive) : Q := (of_nat (S (T - S (depth (follower i)))) * weight_of (fitting hs i))%Q.
Definition largest_size (p : player) : Q := largest g (fun m => qabs (pay p m)).

Section Node.
Variables (rows : table compiled) (extents : table Q) (sizeL sizeF : Q).

(** The most that [c] times a variable can be in a case. *)
Definition most_term (case : tree_case) (v : variable) (c : Q) : option Q :=
  match v with
  | Vq None None => Some c
  | Vq f l =>
    Some (if (c <=? 0)%Q || ruled_out (follower_plays case) f || ruled_out (leader_plays case) l then 0%Q else c)
  | Vv f i =>
    let? e := lookup i extents in Some (if ruled_out (follower_plays case) f then 0 else qabs c * (sizeF * e))%Q
  | Vw i => let? e := lookup i extents in Some (qabs c * (sizeL * e))%Q
  end.

Definition dual_bound (case : tree_case) (ys : multipliers) : option Q :=
  let row k := get ([], true) rows k in
  require (0 <? scale ys)%Q && forallb (fun e => snd (row (fst e)) || (0 <=? snd e)%Q) (by_row ys);
  let rest := merge (scaled (scale ys) (collect (objective hs)))
                    (merge_all (by_row ys) (fun e => scaled (- snd e) (fst (row (fst e))))) in
  let? u := weighted (ones rest) (fun e => if (snd e =? 0)%Q then Some 0%Q else most_term case (fst e) (snd e)) in
  Some (u / scale ys)%Q.

Definition subcases (case : tree_case) (b : branching) : option (option (list tree_case)) :=
  let (F, L) := case in
  match b with
  | NoBranch => Some None
  | Branch i => require negb (has F i);
    Some (Some (map (fun b => Build_tree_case (add i b F) L) (actsF g (observed (follower i)))))
  | Commit j => require det && negb (has L j);
    Some (Some (map (fun a => Build_tree_case F (add j a L)) (actsL g (observed (leader j)))))
  end.

Definition visit_tree (case : tree_case) (n : tree_node) : option (option Q * option (list tree_case)) :=
  let? below := subcases case (branch n) in
  match dual n with None => Some (None, below) | Some ys => let? u := dual_bound case ys in Some (Some u, below) end.
End Node.

Definition all_extents : table Q := tabulate (map fst (entries (unrolling hs))) extent.

(** * Soundness *)
Variable x : policy.
Context {G : proper g} {X : leader_policy g x}.
Variable P : response g x.
Hypotheses (Finite : horizon g = Some T) (Checked : check_histories g hs = true) (Bounds : bounds_hold g x P bounds).
Hypothesis Pure : det = true -> forall h u, is_pure (actsL g u) (x h u).

Notation meaning := (meaning g hs x P).
Notation xplan := (plan (actsL g) (of_leader hs) x).
Notation yplan := (plan (actsF g) (of_follower hs) (pure (reply P))).
Let LP := leader_places g hs Checked.
Let FP := follower_places g hs Checked.
Let Y := reply_policy g x P.

Definition rows_hold (rows : table compiled) : Prop := forall k,
  let r := get ([], true) rows k in if snd r then mean (fst r) meaning = 0 else mean (fst r) meaning <= 0.

Lemma compile_all_sound rs : forall rows rows', compile_all rs rows = Some rows' -> rows_hold rows -> rows_hold rows'.
Proof.
  induction rs as [|[k r] rs IH]; simpl; intros rows rows' H Hold; unpack; [easy|]. apply (IH _ _ H).
  intros k'. unfold get. rewrite lookup_add. destruct Pos.eqb; [|apply Hold]. unfold compile in Heqo. unpack. simpl.
  rewrite mean_collect, mean_renamed, (lin_ext _ _ _ (meaning_plain g hs x P Checked)).
  now apply (rows_true g hs bounds x P).
Qed.

Lemma val_size p i e : lookup i all_extents = Some e -> Rabs (val_at g hs x P p i) <= Q2R (largest_size p) * Q2R e.
Proof.
  intros [[u Found]%in_keys ->]%tabulated.
  assert (Listed : has (unrolling hs) i = true) by (unfold has; now rewrite Found).
  set (K := Q2R (largest_size p)). assert (HK : 0 <= K) by apply most_of_spec.
  set (t := depth (follower i)). pose proof (span_facts g t) as Span.
  assert (Mass : mass g x (before hs i) (observed (follower i)) <= Q2R (weight_of (fitting hs i))).
  { unfold mass. rewrite (histories_fit g hs x Checked i Listed _), weight_of_R. apply mean_le.
    intros [s j] c (_ & _ & Hc)%(unrolled_facts g hs Checked i Listed). split; [easy|].
    unfold weigh. rewrite Rmult_1_r. apply (plan_range _ _ _ X). }
  assert (Each : forall sign, Rabs sign = 1 ->
    sign * val_at g hs x P p i <= K * span g t * mass g x (before hs i) (observed (follower i))).
  { intros sign One. unfold val_at, val. rewrite <- (facing_const g x), <- (lin2_scale (facing g x _ _)).
    apply (facing_le g x). intros s hL Hs _ _. unfold t. rewrite <- (past_length _ _ FP i).
    apply (gets_at_most g x P p sign K (span g) HK (span_stages g)); [|easy]. intros s' a b ? ? ?.
    eapply Rle_trans; [apply Rle_abs|]. rewrite Rabs_mult, One, Rmult_1_l, <- qabs_R.
    now apply (largest_spec g (fun m => qabs (pay p m))). }
  pose proof (Each 1 Rabs_R1). pose proof (Each (- (1)) (eq_trans (Rabs_Ropp 1) Rabs_R1)).
  unfold extent. rewrite Q2R_mult, of_nat_R. fold t.
  replace (INR _) with (span g t) by (unfold span; now rewrite Finite).
  apply (Rmult_le_compat_l (K * span g t)) in Mass; [|nra]. apply abs_le. lra.
Qed.

(** The policy and its reply lie in a case if they give no weight to what it rules out. *)
Definition inside (case : tree_case) : Prop :=
  (forall f, ruled_out (follower_plays case) f = true -> yplan f = 0) /\
  (forall l, ruled_out (leader_plays case) l = true -> xplan l = 0).

Lemma most_term_sound case v c u : inside case ->
  most_term all_extents (largest_size Leader) (largest_size Follower) case v c = Some u -> Q2R c * meaning v <= Q2R u.
Proof.
  intros [OutF OutL].
  assert (Sized : forall p f i e, lookup i all_extents = Some e ->
    Q2R c * (yplan f * val_at g hs x P p i) <= Q2R (qabs c * (largest_size p * e))).
  { intros p f i e Size%(val_size p). autorewrite with reals. eapply Rle_trans; [apply Rle_abs|].
    rewrite !Rabs_mult. apply Rmult_le_compat_l; [apply Rabs_pos|]. pose proof (plan_range _ (of_follower hs) _ Y f).
    rewrite (Rabs_pos_eq (yplan f)) by easy. pose proof (Rabs_pos (val_at g hs x P p i)). nra. }
  destruct v as [f l|f i|i]; cbn [most_term Rows.meaning]; intros H.
  - enough (Q2R c * (yplan f * xplan l) <=
      Q2R (if (c <=? 0)%Q || ruled_out (follower_plays case) f || ruled_out (leader_plays case) l then 0%Q else c)).
    { destruct f, l; injection H as <-; try easy. unfold plan, past. simpl. lra. }
    pose proof (plan_range _ (of_follower hs) _ Y f). pose proof (plan_range _ (of_leader hs) _ X l).
    assert (0 <= yplan f * xplan l <= 1) by nra. destruct (qle_spec c 0); simpl; rewrite Q2R_0 in *; [nra|].
    destruct (ruled_out _ f) eqn:F; [simpl; rewrite (OutF f F), Q2R_0; lra|].
    destruct (ruled_out _ l) eqn:L; simpl; [rewrite (OutL l L), Q2R_0; lra|nra].
  - unpack. destruct ruled_out eqn:F; [rewrite (OutF f F), Q2R_0; lra|auto].
  - unpack. auto.
Qed.

(** Weak duality: the objective is at most itself less the multiplied rows, and so at most the sum of
    the most that each remaining term can be. *)
Lemma dual_sound rows case ys u : rows_hold rows -> inside case ->
  dual_bound rows all_extents (largest_size Leader) (largest_size Follower) case ys = Some u ->
    outcome P Leader <= Q2R u.
Proof.
  unfold dual_bound. intros Hold Inside H. unpack. rename H0 into Scale, H1 into Signs. set (rest := merge _ _) in *.
  assert (Low : Q2R (scale ys) * outcome P Leader <= mean rest meaning).
  { unfold rest. rewrite mean_merge, mean_merge_all, mean_scaled, mean_collect, (objective_meaning g hs x P Checked).
    rewrite <- (Rplus_0_r (_ * _)) at 1. apply Rplus_le_compat_l, sum_nonneg. intros [k y] Sign%(every Signs).
    specialize (Hold k). rewrite mean_scaled, Q2R_opp. simpl in *.
    destruct (snd (get _ rows k)); simpl in Sign; unpack; nra. }
  assert (High : mean rest meaning <= Q2R q).
  { unfold mean at 1. rewrite <- mean_ones. apply (weighted_above _ _ _ _ Heqo).
    intros [v c] p most (? & [= _ <-] & _)%in_map_iff Most. rewrite Q2R_1. split; [lra|]. simpl in *.
    destruct (qeq_spec c 0) as [->|_]; [unpack; rewrite Q2R_0; lra|now apply (most_term_sound case)]. }
  rewrite qdiv_R by lra. apply (Rmult_le_reg_l (Q2R (scale ys))); [easy|].
  replace (_ * (_ / _)) with (Q2R q) by (field; lra). lra.
Qed.

(** A player who is sure to play [a] at a history gives no weight to the other actions there. *)
Lemma fixing_sound acts places p plays i a : check_places acts places = true ->
  (forall b, In b (acts (observed (place_in places i))) ->
     p (past places (parent (place_in places i))) (observed (place_in places i)) b = surely a b) ->
  (forall f, ruled_out plays f = true -> plan acts places p f = 0) ->
  forall f, ruled_out (add i a plays) f = true -> plan acts places p f = 0.
Proof.
  intros Places Sure Earlier [[k b]|]; [|easy]. simpl. rewrite lookup_add.
  destruct (Pos.eqb_spec k i) as [->|]; [|apply (Earlier (Some (k, b)))]. simpl. intros Other%negb_true_iff.
  unfold plan. rewrite (past_step _ _ Places). simpl. destruct mem eqn:E; [unpack|lra].
  rewrite Sure by easy. unfold surely. rewrite Other. lra.
Qed.

Lemma subcases_sound case b l : inside case -> subcases case b = Some (Some l) -> Exists inside l.
Proof.
  destruct case as [F L], b as [|i|j]; simpl; intros [OutF OutL] H; [easy|..]; unpack; apply Exists_map, Exists_exists.
  - exists (reply P (before hs i) (observed (follower i))). split; [apply reply_legal|]. split; [|easy].
    now apply fixing_sound.
  - destruct (pure_choice _ _ (X (past (of_leader hs) (parent (leader j))) (observed (leader j)))) as (a & Ha & Sure);
      [apply G|auto|]. exists a. split; [easy|]. split; [easy|]. now apply fixing_sound.
Qed.

Lemma nodes_sound rs rows known nodes u : compile_all rs empty = Some rows -> outcome P Leader <= Q2R known ->
  bound_of_cases (visit_tree rows all_extents (largest_size Leader) (largest_size Follower))
    (Build_tree_case empty empty) known nodes = Some u -> outcome P Leader <= Q2R u.
Proof.
  intros Hold%compile_all_sound; [|intros k; unfold get; now rewrite lookup_empty].
  apply cases_sound with (inside := inside).
  - unfold visit_tree. intros case n own children Inside H. destruct subcases eqn:Below; [|easy].
    destruct (dual n); unpack; (split; [intros ? [= <-]|intros ? ->]); eauto using dual_sound, subcases_sound.
  - split; intros [[i b]|]; simpl; now rewrite ?lookup_empty.
Qed.
End Tree.

Definition tree_bound (g : game) (det : bool) (bounds : staged entry) (known : Q) (t : tree_proof) : option Q :=
  let hs := tree_histories t in
  let? T := horizon g in
  require check_histories g hs;
  let? rows := compile_all g bounds hs (facts t) empty in
  bound_of_cases (visit_tree g det hs rows (all_extents T hs) (largest_size g Leader) (largest_size g Follower))
    (Build_tree_case empty empty) known (tree_nodes t).

Theorem tree_sound g {G : proper g} k bounds known t u :
  (forall x (X : leader_policy g x) P, bounds_hold g x P bounds) -> caps g k (Q2R known) ->
  tree_bound g (deterministic k) bounds known t = Some u -> caps g k (Q2R u).
Proof.
  unfold tree_bound. intros Bounds Known H. unpack. apply (caps_intro g). intros x X P Regular.
  eapply (nodes_sound g (deterministic k) bounds); eauto; [apply Regular|now apply (caps_elim g k)].
Qed.

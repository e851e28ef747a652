(** "Branch and bound": the players' histories. A hint numbers them, and gives what fits each of the
    follower's. The checker verifies each against its parent. *)
From Exact Require Export Maps Sparse Seen.

(** Nothing yet, or the number of a history and the action taken there. *)
Notation sequence := (option (positive * action)).

Record place := {
  parent : sequence;
  observed : view;
  depth : nat;
  chosen : sequence (* the parent, without the forced actions at its end *) }.

Record unrolled := {
  fits : lottery (state * positive); (* states and leader's histories, weighted by chance and the discount *)
  children : table (list positive) (* for some of the actions: the histories that come next *) }.

Record histories := {
  of_leader : table place;
  of_follower : table place;
  unrolling : table unrolled;
  roots : list positive }.

Definition place_in (places : table place) : positive -> place :=
  get {| parent := None; observed := xH; depth := 0; chosen := None |} places.

(** * One player's histories, and realisation weights *)
Section Player.
Variables (acts : view -> list action) (places : table place).
Notation at_ := (place_in places).

Definition length_of (f : sequence) : nat := match f with None => O | Some (i, _) => S (depth (at_ i)) end.

Definition last_choice (f : sequence) : sequence :=
  match f with
  | Some (i, a) => match acts (observed (at_ i)) with [b] => if Pos.eqb a b then chosen (at_ i) else f | _ => f end
  | None => None
  end.

Definition check_places : bool :=
  all places (fun _ p => Nat.eqb (depth p) (length_of (parent p)) && same (chosen p) (last_choice (parent p))).

Fixpoint unwind (n : nat) (f : sequence) : history :=
  match n, f with S n, Some (i, a) => (observed (at_ i), a) :: unwind n (parent (at_ i)) | _, _ => [] end.
Definition past (f : sequence) : history := unwind (length_of f) f.

(** The product of the player's own probabilities along a history. *)
Fixpoint realised (p : policy) (h : history) : R :=
  match h with [] => 1 | (v, a) :: h => realised p h * if mem a (acts v) then p h v a else 0 end.
Definition plan (p : policy) (f : sequence) : R := realised p (past f).

Hypothesis Checked : check_places = true.

Lemma place_facts i : depth (at_ i) = length_of (parent (at_ i)) /\ chosen (at_ i) = last_choice (parent (at_ i)).
Proof.
  unfold place_in at 1 2 3 4, get. destruct (lookup i places) eqn:E; [|easy].
  apply (all_lookup Checked), andb_prop in E as [Depth%Nat.eqb_eq Chosen%same_eq]. easy.
Qed.

Lemma past_step i a : past (Some (i, a)) = (observed (at_ i), a) :: past (parent (at_ i)).
Proof. unfold past. simpl. now rewrite (proj1 (place_facts i)). Qed.

Lemma sequence_induction (Q : sequence -> Prop) :
  Q None -> (forall i a, Q (parent (at_ i)) -> Q (Some (i, a))) -> forall f, Q f.
Proof.
  intros Empty Step f. remember (length_of f) as n eqn:E. revert f E.
  induction n as [|n IH]; intros [[i a]|]; try easy. intros [= ->]. apply Step, IH, place_facts.
Qed.

Lemma past_length i : length (past (parent (at_ i))) = depth (at_ i).
Proof.
  rewrite (proj1 (place_facts i)). induction (parent (at_ i)) as [|j a IH] using sequence_induction; [easy|].
  rewrite past_step. simpl. now rewrite IH, <- (proj1 (place_facts j)).
Qed.

Variable p : policy.
Hypothesis Mix : forall h v, is_mix (acts v) (p h v).

Lemma plan_step i a : In a (acts (observed (at_ i))) ->
  plan p (Some (i, a)) = plan p (parent (at_ i)) * p (past (parent (at_ i))) (observed (at_ i)) a.
Proof. unfold plan. rewrite past_step. simpl. now intros ->%mem_In. Qed.

Lemma plan_range f : 0 <= plan p f <= 1.
Proof.
  unfold plan. induction (past f) as [|[v a] h IH]; simpl; [lra|]. destruct mem eqn:E; unpack; [|lra].
  pose proof (proj1 (Mix h v) a E). pose proof (mix_le_1 _ _ (Mix h v) a E). nra.
Qed.

(** The actions at a history share the weight of arriving there. *)
Lemma plan_shares i f : sum (acts (observed (at_ i))) (fun a => plan p (Some (i, a)) * f a) =
  plan p (parent (at_ i)) * expect (acts (observed (at_ i))) (p (past (parent (at_ i))) (observed (at_ i))) f.
Proof. unfold expect. rewrite <- sum_scale. apply sum_ext. intros a Ha. rewrite plan_step by easy. lra. Qed.

Lemma plan_flow i c : sum (acts (observed (at_ i))) (fun a => plan p (Some (i, a)) * c) = plan p (parent (at_ i)) * c.
Proof. now rewrite plan_shares, expect_const. Qed.

Lemma plan_last_choice f : plan p (last_choice f) = plan p f.
Proof.
  induction f as [|i a IH] using sequence_induction; [easy|]. simpl. pose proof (plan_flow i 1) as Flow.
  destruct (acts (observed (at_ i))) as [|b []]; try easy. destruct (Pos.eqb_spec a b) as [->|]; [|easy].
  rewrite (proj2 (place_facts i)), IH. simpl in Flow. lra.
Qed.
End Player.

(** * What fits the follower's histories *)
Section Unrolling.
Variables (g : game) (hs : histories).
Notation leader := (place_in (of_leader hs)).
Notation follower := (place_in (of_follower hs)).

Definition unrolled_at : positive -> unrolled := get {| fits := []; children := empty |} (unrolling hs).
Definition fitting (i : positive) := fits (unrolled_at i).
Definition next_histories (i : positive) (b : action) : option (list positive) := lookup b (children (unrolled_at i)).
Definition histories_after (f : sequence) : option (list positive) :=
  match f with None => Some (roots hs) | Some (i, b) => next_histories i b end.

Definition arrivals (f : sequence) : lottery (state * sequence) :=
  match f with
  | None => renamed (fun s => (s, None)) (start g)
  | Some (i, b) =>
    let t := depth (follower i) in
    bind (fitting i) (fun '(s, j) => flat_map (fun a =>
      scaled (discount g) (renamed (fun s' => (s', Some (j, a))) (onward g t (moves g s a b)))) (actsL g (seeL g s)))
  end.

(** The arrivals after a sequence are shared out among its next histories. *)
Definition shares_out (f : sequence) (next : list positive) : bool :=
  forallb (fun i => has (unrolling hs) i && same (parent (follower i)) f) next &&
  distinct (map (fun i => observed (follower i)) next) &&
  same_sum (arrivals f) (flat_map (fun i => renamed (fun '(s, j) => (s, parent (leader j))) (fitting i)) next).

Definition check_histories : bool :=
  check_places (actsL g) (of_leader hs) && check_places (actsF g) (of_follower hs) && shares_out None (roots hs) &&
  all (unrolling hs) (fun i u =>
    passes (histories_after (parent (follower i))) (mem i) &&
    forallb (fun '(s, j, c) =>
      Pos.eqb (seeF g s) (observed (follower i)) && Pos.eqb (seeL g s) (observed (leader j)) && (0 <=? c)%Q) (fits u) &&
    all (children u) (fun b => shares_out (Some (i, b)))).

Variable x : policy.
Context {G : proper g} {X : leader_policy g x}.
Hypothesis Checked : check_histories = true.

Lemma leader_places : check_places (actsL g) (of_leader hs) = true.
Proof. unfold check_histories in Checked. now unpack. Qed.

Lemma follower_places : check_places (actsF g) (of_follower hs) = true.
Proof. unfold check_histories in Checked. now unpack. Qed.

Lemma unrolled_facts i : has (unrolling hs) i = true ->
  (exists next, histories_after (parent (follower i)) = Some next /\ In i next) /\
  (forall s j c, In (s, j, c) (fitting i) ->
     seeF g s = observed (follower i) /\ seeL g s = observed (leader j) /\ 0 <= Q2R c) /\
  forall b next, next_histories i b = Some next -> shares_out (Some (i, b)) next = true.
Proof.
  intros (u & Found & _)%passes_true. unfold next_histories, fitting, unrolled_at, get. rewrite Found.
  apply andb_prop in Checked as [_ Each].
  apply (all_lookup Each), andb_prop in Found as [[Child Points]%andb_prop Shares]. split; [|split].
  - unpack. eauto.
  - intros s j c H%(every Points). simpl in H. now unpack.
  - intros b next. apply (all_lookup Shares).
Qed.

Lemma next_listed i b next : next_histories i b = Some next -> has (unrolling hs) i = true.
Proof.
  unfold next_histories, unrolled_at, get, has. destruct (lookup i _); [easy|]. simpl. now rewrite lookup_empty.
Qed.

Lemma after_shares f next : histories_after f = Some next -> shares_out f next = true.
Proof.
  destruct f as [[i b]|]; simpl; intros H; [now apply (unrolled_facts i (next_listed _ _ _ H))|].
  unfold check_histories in Checked. now unpack.
Qed.

Notation xplan := (plan (actsL g) (of_leader hs) x).
Definition before (i : positive) : history := past (of_follower hs) (parent (follower i)).

(** What fits a history, times the leader's realisation weights, is the measure that the follower faces. *)
Definition weigh (f : state -> history -> R) (e : state * sequence) : R :=
  xplan (snd e) * f (fst e) (past (of_leader hs) (snd e)).
Definition over_fits (i : positive) (f : state -> history -> R) : R :=
  mean (fitting i) (fun e => weigh f (fst e, parent (leader (snd e)))).
Definition fitted (i : positive) : Prop := forall f, facing g x (before i) (observed (follower i)) f = over_fits i f.

Lemma shared_out f next : shares_out f next = true ->
  (forall F, over g x (past (of_follower hs) f) F = mean (arrivals f) (weigh F)) ->
  (forall i, In i next -> parent (follower i) = f /\ fitted i) /\
  forall F, over g x (past (of_follower hs) f) F = sum next (fun i => over_fits i F).
Proof.
  intros [[Each Distinct%distinct_NoDup]%andb_prop Same]%andb_prop Arrivals.
  assert (Sum : forall F, over g x (past (of_follower hs) f) F = sum next (fun i => over_fits i F)).
  { intros F. rewrite Arrivals, (same_sum_mean _ _ _ Same), mean_flat_map. apply sum_ext. intros i _.
    rewrite mean_renamed. apply mean_ext. now intros [s j]. }
  split; [|easy]. intros i Hi. destruct (andb_prop _ _ (every Each Hi)) as [_ Parent%same_eq]. split; [easy|].
  intros F. unfold facing, before. rewrite Parent, Sum.
  rewrite (sum_ext _ _ (fun k => if Pos.eqb i k then over_fits k F else 0)).
  { apply (sum_single _ _ (fun k => over_fits k F)); [now apply NoDup_map_inv in Distinct|easy]. }
  intros k Hk. destruct (andb_prop _ _ (every Each Hk)) as [(_ & Points & _)%unrolled_facts _].
  destruct (Pos.eqb_spec i k) as [<-|Other]; [|rewrite <- (lin_zero (mean (fitting k)))];
    apply mean_ext; intros [s j] c [View _]%Points; unfold weigh, seen_as; simpl; rewrite View.
  - now rewrite Pos.eqb_refl.
  - destruct Pos.eqb eqn:E; [unpack|lra]. destruct Other. now apply (distinct_images _ _ _ _ Distinct).
Qed.

(** The leader's mix at each fitting history, as realisation weights. *)
Lemma over_fits_expect i (f : state -> history -> action -> R) : has (unrolling hs) i = true ->
  over_fits i (fun s hL => expect (actsL g (seeL g s)) (x hL (seeL g s)) (f s hL)) =
  mean (fitting i) (fun '(s, j) => sum (actsL g (seeL g s)) (fun a =>
    xplan (Some (j, a)) * f s (past (of_leader hs) (parent (leader j))) a)).
Proof.
  intros (_ & Points & _)%unrolled_facts. apply mean_ext. intros [s j] c (_ & View & _)%Points.
  unfold weigh. simpl. now rewrite View, (plan_shares _ _ leader_places).
Qed.

Lemma arrivals_sound f : forall next, histories_after f = Some next ->
  forall F, over g x (past (of_follower hs) f) F = mean (arrivals f) (weigh F).
Proof.
  induction f as [|i b IH] using (sequence_induction _ _ follower_places); intros next Next F.
  { simpl. rewrite mean_renamed. apply lin_ext. intros s. unfold weigh, plan, past. simpl. lra. }
  apply next_listed in Next as Listed. destruct (unrolled_facts i Listed) as ((sisters & After & Hi) & Points & _).
  destruct (shared_out _ _ (after_shares _ _ After) (IH _ After)) as [Fitted _].
  rewrite (past_step _ _ follower_places), over_cons, (past_length _ _ follower_places).
  rewrite (proj2 (Fitted i Hi) _). unfold carry. rewrite over_fits_expect by easy. simpl arrivals. rewrite mean_bind.
  apply mean_ext. intros [s j] c (_ & View & _)%Points. rewrite mean_flat_map. apply sum_ext. intros a _.
  rewrite mean_scaled, mean_renamed. unfold weigh, ahead. cbn [fst snd].
  rewrite (lin_scale (mean _)), (past_step _ _ leader_places), View. lra.
Qed.

Theorem histories_fit i : has (unrolling hs) i = true -> fitted i.
Proof.
  intros ((next & After & Hi) & _)%unrolled_facts.
  now apply (shared_out _ _ (after_shares _ _ After) (arrivals_sound _ _ After)).
Qed.

(** The next histories share out every value. *)
Theorem histories_sum (P : response g x) p f next : histories_after f = Some next ->
  (forall i, In i next -> parent (follower i) = f) /\
  sum next (fun i => val P p (before i) (observed (follower i))) = sum (views g) (val P p (past (of_follower hs) f)).
Proof.
  intros After. destruct (shared_out _ _ (after_shares _ _ After) (arrivals_sound _ _ After)) as [Fitted Sum].
  split; [apply Fitted|]. unfold val. rewrite <- (over_views g x), Sum. apply sum_ext.
  intros i [Parent Fits]%Fitted. rewrite Fits. unfold before. now rewrite Parent.
Qed.
End Unrolling.

(** "Bounds", where the state is seen: floors, and cuts with their deviations and imitations. *)
From Exact Require Export Joint Sparse.

Record imitation := { share : Q; shared_weight : Q; imitating : lottery action }.
Record cut := {
  weight : Q;
  cut_bound : Q;
  deviations : table (lottery action); (* by reply *)
  imitations : table (table imitation) (* by reply and next state *) }.
Record entry := { floor : option (Q * lottery action); ceiling : option Q; cuts : list cut }.

Definition cuts_of (e : entry) : curve :=
  {| points := map (fun c => (weight c, cut_bound c)) (cuts e); least_slope := None; most_slope := ceiling e |}.
Definition floor_in (entries : table entry) (s : state) : option Q :=
  let? e := lookup s entries in let? f := floor e in Some (fst f).
Definition cut_in (entries : table entry) (w : Q) (s : state) : option Q :=
  let? e := lookup s entries in curve_at (cuts_of e) w.

Section Checker.
Variables (g : game) (t : nat) (s : state) (A : list action).
Variables (later : table entry) (polygons : table polygon). (* of the next stage *)
Notation B := (actsF g (seeF g s)).

(** [D(a, b)]: what the follower secures by playing [b] against [a], and then keeping to its floor. *)
Definition secured (a b : action) : option Q :=
  let m := moves g s a b in let? q := expected g t m (floor_in later) in Some (rF m + q)%Q.

Definition secured_table : table (table (option Q)) := tabulate A (fun a => tabulate B (secured a)).

(** The sum of [mu[b] D(a, b)], from that table. *)
Definition credit (D : table (table (option Q))) (mu : lottery action) (a : action) : option Q :=
  let by_reply := row D a in weighted mu (fun b => let? d := lookup b by_reply in d).

Definition nonnegative (mu : lottery action) : bool := forallb (fun e => 0 <=? snd e)%Q mu.

Definition check_floor (e : entry) : bool :=
  if_given (floor e) (fun '(m, mix) =>
    let D := secured_table in
    nonnegative mix && (weight_of mix =? 1)%Q && forallb (fun a => passes (credit D mix a) (qle m)) A).

Definition arrives (a b : action) (s' : state) : Q :=
  (discount g * qmean (onward g t (moves g s a b)) (fun s0 => if Pos.eqb s0 s' then 1 else 0))%Q.

(** [T(s')] of the specification, for the reply [b] and the raised weight [w]. *)
Definition imitated (b : action) (w : Q) (listed : table imitation) (a : action) (s' : state) : option Q :=
  let? i := lookup s' listed in
  let? m := floor_in later s' in
  let? H := cut_in later (shared_weight i) s' in
  let? J := lookup s' polygons in
  let p := arrives a b s' in
  let n := qmean (imitating i) (fun c => arrives a c s') in
  let? rest := toward J ((1 - share i) * p) ((w - share i * shared_weight i) * p - n) in
  Some (share i * H * p + rest + m * n)%Q.

Definition imitation_ok (mu : lottery action) (s' : state) (i : imitation) : bool :=
  (0 <=? share i)%Q && (share i <=? 1)%Q &&
  nonnegative (imitating i) && nonnegative (collect (mu ++ negated (imitating i))) &&
  passes (floor_in later s') (fun _ => passes (cut_in later (shared_weight i) s') (fun _ => true)).

(** The next cuts, but for the states whose term is [imitated]. *)
Definition unlisted_cut (listed : table imitation) (w : Q) (s' : state) : option Q :=
  if has listed s' then Some 0%Q else cut_in later w s'.

Definition check_reply (D : table (table (option Q))) (c : cut) (b : action) : bool :=
  let mu := get [] (deviations c) b in
  let w := (weight c + weight_of mu)%Q in
  let listed := row (imitations c) b in
  let names := map fst (entries listed) in
  nonnegative mu && distinct names && all listed (imitation_ok mu) &&
  check_column g t s A b
    (fun a m => let? d := credit D mu a in let? T := weighted (ones names) (imitated b w listed a) in
                Some (rL m + w * rF m - d + T)%Q)
    (unlisted_cut listed w) (cut_bound c).

Definition check_cuts (e : entry) : bool :=
  let D := secured_table in forallb (fun c => forallb (check_reply D c) B) (cuts e).
End Checker.

Lemma nonnegative_le mu f h : nonnegative mu = true -> (forall b p, In (b, p) mu -> f b <= h b) ->
  mean mu f <= mean mu h.
Proof. intros Signs H. apply mean_le. intros b p Hb. pose proof (every Signs Hb). unpack. eauto. Qed.

(** * One decision, given what holds at the next stage *)
Section Decision.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Variables (P : response g x) (allowed : nat -> state -> list action).
Hypotheses (Seen : seen g) (Keeps : keeps_to g allowed x).
Variables (t : nat) (h : history) (s : state) (later : table entry).
Hypothesis Clock : clock g (length h) = clock g t.

Notation V := (val P Follower).
Notation U := (val P Leader).
Notation mass := (mass g x).
Notation E := (acting g x h s).
Notation A := (allowed t s).
Let next (b : action) := (s, b) :: h.

Lemma E_le f f' : (forall a hL, In a A -> length hL = S (length h) -> f a hL <= f' a hL) -> E f <= E f'.
Proof. now apply (acting_le g x Seen). Qed.

Lemma some_allowed : exists a, In a A.
Proof.
  destruct A as [|a l] eqn:None; [exfalso|exists a; now left].
  pose proof (expect_at_most _ _ (X h (seeL g s)) (fun _ => 1) 0) as Le. rewrite (expect_const _ _ (X _ _)) in Le.
  lapply Le; [lra|]. intros a Ha Played. apply (Keeps t h) in Played; try easy. now rewrite None in Played.
Qed.

(** By how much a value at a next decision exceeds a figure there. *)
Definition excess (figure : state -> option Q) (b : action) (v : view -> R) (s' : state) : R :=
  match figure s' with Some m => v s' - mass (next b) s' * Q2R m | None => 0 end.

(** A state that has no figure is never reached, so the next values are the figures plus their excess. *)
Lemma sum_by_figures figure b v : (forall s', mass (next b) s' = 0 -> v s' = 0) ->
  (forall a s' p, In a A -> In (s', p) (onward g t (moves g s a b)) -> exists m, figure s' = Some m) ->
  sum (views g) v = E (fun a _ => ahead g t (moves g s a b) (fun s' => known 0 (figure s')))
    + sum (views g) (excess figure b v).
Proof.
  intros Massless Present. rewrite <- (next_masses g x Seen t), <- sum_add by easy. apply sum_ext. intros s' _.
  unfold excess, next in *. destruct (figure s') eqn:Missing; simpl; [lra|]. rewrite Massless; [lra|].
  apply Rle_antisym; [|now apply mass_nonneg]. unfold Decisions.mass.
  rewrite (facing_next g x Seen t), <- (lin2_zero E) by easy. apply E_le. intros a _ Ha _.
  rewrite Rmult_1_r, <- (lin_zero (ahead g t (moves g s a b))) at 1. apply (ahead_le g).
  intros s0 p [m Figure]%Present; [|easy]. destruct (Pos.eqb_spec s0 s'); [congruence|lra].
Qed.

Definition slack (b : action) : state -> R := excess (floor_in later) b (V (next b)).

(** Deviating and then keeping to the floor earns no more than V. This serves floors and cuts alike. *)
Lemma credit_sound mu : nonnegative mu = true ->
  (forall a, In a A -> exists d, credit (secured_table g t s A later) mu a = Some d) ->
  E (fun a _ => known 0 (credit (secured_table g t s A later) mu a)) + mean mu (fun b => sum (views g) (slack b))
    <= Q2R (weight_of mu) * V h s.
Proof.
  intros Signs Credits.
  set (D b a := Q2R (rF (moves g s a b)) + ahead g t (moves g s a b) (fun s' => known 0 (floor_in later s'))).
  assert (Entry : forall a b d, (let? d := lookup b (row (secured_table g t s A later) a) in d) = Some d ->
    In b (actsF g s) /\ Q2R d = D b a /\
    forall s' p, In (s', p) (onward g t (moves g s a b)) -> exists m, floor_in later s' = Some m).
  { intros a b d H. destruct (lookup b _) eqn:Found; [subst|easy].
    apply lookup_row in Found as (? & [_ ->]%tabulated & [Hb Secured]%tabulated). rewrite (seeF_id g Seen) in Hb.
    symmetry in Secured. unfold secured in Secured. unpack. apply expected_R in Heqo as [Present Sum].
    now rewrite qadd_R, Sum. }
  apply Rle_trans with (mean mu (fun b => E (fun a _ => D b a) + sum (views g) (slack b))).
  { rewrite (lin_add (mean mu)), <- (lin2_mean E). apply Rplus_le_compat_r, E_le. intros a _ [d Credit]%Credits _.
    rewrite Credit. apply weighted_R in Credit as [Present Sum]. simpl. rewrite (Sum (fun _ => 0)). right.
    apply mean_ext. intros b p [q Hq]%Present. rewrite Hq. now apply Entry. }
  rewrite weight_of_R, Rmult_comm, <- (lin_const (mean mu)). apply nonnegative_le; [easy|]. intros b p Hb.
  assert (Each : forall a, In a A -> In b (actsF g s) /\
    forall s' p, In (s', p) (onward g t (moves g s a b)) -> exists m, floor_in later s' = Some m).
  { intros a [d [Present _]%weighted_R]%Credits. now destruct (Present b p Hb) as [q ?%Entry]. }
  assert (Gain : gain g x Follower h s b (V (next b)) = E (fun a _ => D b a) + sum (views g) (slack b)).
  { unfold gain, D. rewrite (facing_reward g x Seen), (sum_by_figures (floor_in later) b), (lin2_add E).
    - symmetry. apply Rplus_assoc.
    - intros s'. apply (val_massless g x).
    - intros a s' q Ha. now apply (Each a). }
  rewrite <- Gain. apply (no_better_action g x). destruct some_allowed as [a Ha]. now apply (Each a).
Qed.

Lemma sum_near (v : view -> R) b c : 0 <= c -> (forall s', In s' (views g) -> v s' <= c * mass (next b) s') ->
  sum (views g) v <= factor g t * c * mass h s.
Proof.
  intros Hc H%sum_le. rewrite sum_scale in H. pose proof (mass_next g x h s b) as Le.
  rewrite (proj2 (ahead_clock g _ _ Clock)) in Le. apply (Rmult_le_compat_l c) in Le; [|easy].
  eapply Rle_trans; [exact H|]. eapply Rle_trans; [exact Le|lra].
Qed.

(** The floors of the next stage are wrong by at most [c]. *)
Definition floors_within (c : R) : Prop := forall b s' m, floor_in later s' = Some m ->
  (Q2R m - c) * mass (next b) s' <= V (next b) s'.

Theorem floor_step e m mix c : 0 <= c -> floors_within c ->
  check_floor g t s A later e = true -> floor e = Some (m, mix) -> (Q2R m - factor g t * c) * mass h s <= V h s.
Proof.
  unfold check_floor. intros Hc Later Checked Floor. rewrite Floor in Checked.
  apply andb_prop in Checked as [[Signs One]%andb_prop Each].
  apply (reflected (qeq_spec _ _)) in One. rewrite Q2R_1 in One.
  pose proof (credit_sound mix Signs) as Credit. rewrite One in Credit.
  lapply Credit; [clear Credit; intros Credit|intros a (d & ? & _)%(every Each)%passes_true; eauto].
  assert (Secures : E (fun _ _ => Q2R m) <= E (fun a _ => known 0 (credit (secured_table g t s A later) mix a))).
  { apply E_le. intros a _ (d & -> & Le)%(every Each)%passes_true _. now unpack. }
  assert (Slack : mean mix (fun _ => - (factor g t * c * mass h s)) <= mean mix (fun b => sum (views g) (slack b))).
  { apply nonnegative_le; [easy|]. intros b _ _. pose proof (sum_near (fun s' => -1 * slack b s') b c Hc) as Near.
    rewrite sum_scale in Near. lapply Near; [lra|]. intros s' _. unfold slack, excess.
    pose proof (mass_nonneg g x (next b) s'). destruct (floor_in later s') eqn:F; [apply (Later b) in F|]; nra. }
  rewrite (acting_const g x) in Secures. rewrite (lin_const (mean mix)), <- weight_of_R, One in Slack. lra.
Qed.

(** From here on the floors and the polygons are known to be right, and the next cuts wrong by at most [c]. *)
Variables (polygons : table polygon) (c : R).
Hypotheses (Hc : 0 <= c) (Floors : floors_within 0).
Hypothesis Polygons : forall s' J alpha beta H, lookup s' polygons = Some J -> toward J alpha beta = Some H ->
  always g x P (clock g (S t)) s' (Q2R alpha) (Q2R beta) (Q2R H).
Hypothesis Cuts : forall b s' w H, cut_in later w s' = Some H ->
  U (next b) s' + Q2R w * V (next b) s' <= (Q2R H + c) * mass (next b) s'.

Lemma slack_nonneg b s' : 0 <= slack b s'.
Proof. unfold slack, excess. destruct (floor_in later s') eqn:F; [apply (Floors b) in F|]; lra. Qed.

Lemma facing_arrives b s' f :
  facing g x (next b) s' f = E (fun a hL => Q2R (arrives g t s a b s') * f s' hL).
Proof.
  unfold next. rewrite (facing_next g x Seen t) by easy. apply lin2_ext. intros a hL. unfold arrives, arrival, ahead.
  rewrite Q2R_mult, qmean_R. do 2 f_equal. apply lin_ext. intros s0. destruct Pos.eqb; now rewrite ?Q2R_0, ?Q2R_1.
Qed.

(** The leader cannot tell who deviated, so after [d] the follower may carry on as if it had played [b]. *)
Lemma imitation_pays b nu s' m : nonnegative nu = true -> floor_in later s' = Some m ->
  E (fun a hL => Q2R (qmean nu (fun d => arrives g t s a d s')) * (gets P Follower (next b) s' hL - Q2R m))
    <= mean nu (fun d => slack d s').
Proof.
  intros Signs Floor. set (f s0 hL := gets P Follower (next b) s0 hL + - Q2R m * 1).
  apply Rle_trans with (mean nu (fun d => facing g x (next d) s' f)).
  - erewrite (mean_ext nu) by (intros; apply facing_arrives). rewrite <- (lin2_mean E). right. apply lin2_ext.
    intros a hL. rewrite qmean_R, Rmult_comm, <- (lin_scale (mean nu)). apply lin_ext. intros. unfold f. lra.
  - apply nonnegative_le; [easy|]. intros d _ _. unfold slack, excess, f. rewrite Floor, (facing_linear g x).
    pose proof (no_better_policy g x P _ _ (reply_policy g x P) (gets_value P Follower) (next d) (next b) s' eq_refl).
    fold (mass (next d) s'). change (fun a hL => gets P Follower (next b) a hL) with (gets P Follower (next b)). lra.
Qed.

(** A share of a listed state goes to its cut, and the rest to its polygon. *)
Lemma imitated_sound b w mu listed s' i : lookup s' listed = Some i -> imitation_ok later mu s' i = true ->
  (forall a, In a A -> exists T, imitated g t s later polygons b w listed a s' = Some T) ->
  U (next b) s' + Q2R w * V (next b) s' - mean mu (fun d => slack d s') <=
  E (fun a _ => known 0 (imitated g t s later polygons b w listed a s')) + c * mass (next b) s'.
Proof.
  intros Listed [[[Shares Signs]%andb_prop Part]%andb_prop Figures]%andb_prop Terms.
  apply passes_true in Figures as (m & Floor & (H & Cut & _)%passes_true). apply andb_prop in Shares as [Low High].
  apply (reflected (qle_spec _ _)) in Low, High. rewrite ?Q2R_0, ?Q2R_1 in *.
  pose proof (nonnegative_le _ (fun _ => 0) (fun d => slack d s') Part (fun d _ _ => slack_nonneg d s')) as Rest.
  rewrite (lin_zero (mean _)), mean_collect, mean_app, mean_negated in Rest.
  pose proof (imitation_pays b _ s' m Signs Floor) as Pays.
  pose proof (Rmult_le_compat_l _ _ _ Low (Cuts b s' _ _ Cut)) as Shared.
  set (k := Q2R (share i)) in *. set (p a := Q2R (arrives g t s a b s')).
  set (n a := Q2R (qmean (imitating i) (fun d => arrives g t s a d s'))).
  assert (Polygon : E (fun a hL =>
      (1 - k) * (p a * gets P Leader (next b) s' hL) +
      (Q2R w - k * Q2R (shared_weight i)) * (p a * gets P Follower (next b) s' hL) +
      k * Q2R H * (p a * 1) + -1 * (n a * (gets P Follower (next b) s' hL - Q2R m)))
    <= E (fun a _ => known 0 (imitated g t s later polygons b w listed a s'))).
  { apply E_le. intros a hL [T Term]%Terms Length. rewrite Term. unfold imitated in Term.
    rewrite Listed, Floor, Cut in Term. destruct (lookup s' polygons) as [J|] eqn:Found; [|easy].
    destruct toward as [rest|] eqn:Toward; [|easy]. injection Term as <-.
    pose proof (Polygons _ _ _ _ _ Found Toward (next b) hL (proj2 (proj2 (same_clock g _ _ Clock))) Length) as Le.
    unfold earns, known, p, n, k in *. rewrite !qsub_R, !Q2R_mult, !qsub_R, !Q2R_mult, Q2R_1 in Le.
    rewrite !qadd_R, !Q2R_mult. lra. }
  rewrite !(lin2_add E), !(lin2_scale E) in Polygon. unfold p in Polygon.
  rewrite <- !(facing_arrives b s' (gets P _ (next b))), <- (facing_arrives b s' (fun _ _ => 1)) in Polygon.
  fold (mass (next b) s') (U (next b) s') (V (next b) s') in Polygon. unfold n in Polygon.
  assert (0 <= (1 - k) * (c * mass (next b) s')) by (repeat apply Rmult_le_pos; try lra; now apply mass_nonneg).
  unfold val in *. lra.
Qed.

Theorem cut_step cut : (forall s' e, lookup s' later = Some e -> In s' (states g)) ->
  forallb (check_reply g t s A later polygons (secured_table g t s A later) cut) (actsF g (seeF g s)) = true ->
  U h s + Q2R (weight cut) * V h s <= (Q2R (cut_bound cut) + factor g t * c) * mass h s.
Proof.
  intros States Checked. rewrite (seeF_id g Seen) in Checked. pose proof (every Checked (reply_legal P h s)) as Reply.
  pose proof (fun p => val_reply g x P p h s) as Step. set (b := reply P h s) in *. unfold check_reply in Reply.
  set (mu := get [] _ b) in *. set (w := (weight cut + _)%Q) in *. set (listed := row _ b) in *.
  set (names := map fst _) in *. set (D := secured_table _ _ _ _ _) in *. set (figure := unlisted_cut _ _ _) in *.
  set (T := imitated g t s later polygons b w listed) in *.
  apply andb_prop in Reply as [[[Signs Distinct%distinct_NoDup]%andb_prop Listed]%andb_prop Column].
  assert (Names : forall s', In s' names <-> exists i, lookup s' listed = Some i) by apply in_keys.
  (* The rule, for each action of the leader. *)
  assert (Rule : forall a, In a A ->
    (forall s' p, In (s', p) (onward g t (moves g s a b)) -> exists H, figure s' = Some H) /\
    (exists d, credit D mu a = Some d) /\ (forall s', In s' names -> exists q, T a s' = Some q) /\
    Q2R (rL (moves g s a b)) + Q2R w * Q2R (rF (moves g s a b)) + -1 * known 0 (credit D mu a) +
    sum (views g) (fun s' => known 0 (T a s')) + ahead g t (moves g s a b) (fun s' => known 0 (figure s'))
      <= Q2R (cut_bound cut)).
  { intros a (Present & r & Now & Le)%(column_sound _ _ _ _ _ _ _ _ _ Column).
    destruct (credit D mu a) as [d|]; [|easy]. destruct weighted as [q|] eqn:Sum; [|easy]. injection Now as <-.
    apply weighted_R in Sum as [Terms Sum]. repeat split; eauto.
    - intros s' Hs. apply (Terms s' 1%Q), in_map_iff. eauto.
    - rewrite qadd_R, qsub_R, qadd_R, Q2R_mult, (Sum (fun _ => 0)), mean_ones in Le.
      rewrite (sum_subset (views g) names); [simpl; lra|apply NoDup_nodup|easy| |].
      + intros s' [i Ok%(all_lookup Listed)]%Names. apply andb_prop in Ok as [_ (m & Floor & _)%passes_true].
        unfold floor_in in Floor. destruct (lookup s' later) eqn:Found; [|easy]. apply (in_views g Seen). eauto.
      + intros s' Unlisted. unfold T, imitated. destruct (lookup s' listed) eqn:Found; [|easy].
        destruct Unlisted. apply Names. eauto. }
  pose proof (E_le _ (fun _ _ => Q2R (cut_bound cut)) (fun a _ Ha _ => proj2 (proj2 (proj2 (Rule a Ha))))) as Mean.
  rewrite (acting_const g x), !(lin2_add E), !(lin2_scale E), (lin2_sum E) in Mean.
  (* What the deviations secure. *)
  pose proof (credit_sound mu Signs (fun a Ha => proj1 (proj2 (Rule a Ha)))) as Credit.
  rewrite (lin_sum (mean mu)) in Credit. fold D in Credit.
  (* The next stage, state by state. *)
  set (v s' := U (next b) s' + Q2R w * V (next b) s').
  assert (Next : sum (views g) (fun s' => excess figure b v s' + -1 * mean mu (fun d => slack d s') +
                                          -1 * E (fun a _ => known 0 (T a s'))) <= factor g t * c * mass h s).
  { apply (sum_near _ b c Hc). intros s' _. unfold excess, figure, unlisted_cut, has, v.
    destruct (lookup s' listed) as [i|] eqn:Found; simpl passes; cbv iota.
    - pose proof (imitated_sound b w mu listed s' i Found (all_lookup Listed Found)) as Le. fold T in Le.
      rewrite Q2R_0. lapply Le; [lra|]. intros a Ha. apply (Rule a Ha), Names. eauto.
    - unfold T, imitated. rewrite Found. simpl known. rewrite (lin2_zero E).
      pose proof (nonnegative_le mu (fun _ => 0) _ Signs (fun d _ _ => slack_nonneg d s')) as Slack.
      rewrite (lin_zero (mean mu)) in Slack. pose proof (mass_nonneg g x (next b) s').
      destruct (cut_in later w s') eqn:Cut; [apply (Cuts b) in Cut|]; nra. }
  rewrite !(sum_linear (views g)) in Next.
  pose proof (sum_by_figures figure b v) as Later. lapply Later; clear Later.
  2: { intros s' Zero. unfold v. rewrite !(val_massless g x) by easy. lra. }
  intros Later. specialize (Later (fun a s' p Ha => proj1 (Rule a Ha) s' p)). unfold v at 1 in Later.
  rewrite (sum_linear (views g)) in Later.
  pose proof (Step Leader) as StepL. pose proof (f_equal (Rmult (Q2R w)) (Step Follower)) as StepF.
  unfold gain in StepL, StepF. rewrite (facing_reward g x Seen) in StepL, StepF. cbn [pay] in StepL, StepF.
  fold (next b) in StepL, StepF. rewrite (qadd_R _ _ : Q2R w = _) in StepF at 1. lra.
Qed.
End Decision.

(** "The policy: value", at either horizon. A hint lists the follower's beliefs with their values, and
    how each action leads to further beliefs. The checker verifies those steps, and Bellman's equation. *)
From Exact Require Export Policy Verification.

Record belief := {
  stage : nat;
  sees : view;
  spread : lottery (state * node);
  worthL : Q;
  worthF : Q;
  leads_to : table (lottery positive) (* by action: the next beliefs, with discounted probabilities *) }.

Record beliefs := { numbered : table belief; opening : lottery positive }.

Definition worth_to (p : player) : belief -> Q := match p with Leader => worthL | Follower => worthF end.
Definition no_belief := {| stage := 0; sees := xH; spread := []; worthL := 0; worthF := 0; leads_to := empty |}.

Section Beliefs.
Variables (g : game) (c : controller) (bs : beliefs).
Let nth := get no_belief (numbered bs).

Definition first_measure : lottery (state * node) := renamed (fun s => (s, first c (seeL g s))) (start g).

Definition next_measure (t : nat) (m : lottery (state * node)) (b : action) : lottery (state * node) :=
  bind m (fun '(s, n) => bind (play c n) (fun a => scaled (discount g)
    (renamed (fun s' => (s', link c n a (seeL g s'))) (onward g t (moves g s a b))))).

Definition mean_reward (p : player) (m : lottery (state * node)) (b : action) : Q :=
  qmean m (fun '(s, n) => qmean (play c n) (fun a => pay p (moves g s a b))).

(** Listed beliefs of stage [t], with weights that are not negative. *)
Definition mixture_ok (t : nat) (mix : lottery positive) : bool :=
  forallb (fun e => (0 <=? snd e)%Q &&
    passes (lookup (fst e) (numbered bs)) (fun B => Nat.eqb (clock g t) (clock g (stage B)))) mix.

(** The measure [m] is such a mixture. *)
Definition splits (t : nat) (m : lottery (state * node)) (mix : lottery positive) : bool :=
  mixture_ok t mix && same_sum m (bind mix (fun i => spread (nth i))).

(** No two beliefs of the mixture have the same view. Otherwise it tells the follower more than it sees. *)
Definition untold (mix : lottery positive) : bool := distinct (map (fun e => sees (nth (fst e))) mix).

Definition worth_of (p : player) (mix : lottery positive) : Q := qmean mix (fun i => worth_to p (nth i)).
Definition after (B : belief) (b : action) : lottery positive := get [] (leads_to B) b.
Definition option_value (B : belief) (p : player) (b : action) : Q :=
  (mean_reward p (spread B) b + worth_of p (after B b))%Q.

Definition check_belief (B : belief) : bool :=
  let menu := actsF g (sees B) in
  let options := map (fun b => (b, option_value B Follower b, option_value B Leader b)) menu in
  forallb (fun '(s, n, _) => Pos.eqb (seeF g s) (sees B) && plays_ok g c (seeL g s) n) (spread B) &&
  (weight_of (spread B) =? 1)%Q &&
  forallb (fun b => splits (S (stage B)) (next_measure (stage B) (spread B) b) (after B b)) menu &&
  existsb (fun '(b, f, l) => (f =? worthF B)%Q && (l =? worthL B)%Q && untold (after B b)) options &&
  forallb (fun '(_, f, l) => (f <? worthF B)%Q || (f =? worthF B)%Q && (l <=? worthL B)%Q) options.

(** What the policy earns the leader and the follower. *)
Definition policy_value : option (Q * Q) :=
  require all (numbered bs) (fun _ => check_belief) && splits 0 first_measure (opening bs) && untold (opening bs);
  Some (worth_of Leader (opening bs), worth_of Follower (opening bs)).

(** * Soundness: each history of the follower is a mixture of listed beliefs *)
Context {G : proper g}.
Hypothesis Checked : all (numbered bs) (fun _ => check_belief) = true.
Hypothesis Opens : splits 0 first_measure (opening bs) = true.

Notation x := (mend g false (policy_of c)).
Context {X : leader_policy g x}.
Let lift (f : state * node -> R) s hL := f (s, node_at c hL (seeL g s)).

Definition seeing (o : view) : lottery positive -> lottery positive :=
  filter (fun e => Pos.eqb (sees (nth (fst e))) o).

Fixpoint mixture (h : history) : lottery positive :=
  match h with
  | [] => opening bs
  | (o, b) :: h => bind (seeing o (mixture h)) (fun i => after (nth i) b)
  end.

Definition listed_at (t : nat) (mix : lottery positive) : Prop := forall i p, In (i, p) mix ->
  0 <= Q2R p /\ lookup i (numbered bs) = Some (nth i) /\ clock g t = clock g (stage (nth i)).

Definition stands_for (h : history) (mix : lottery positive) : Prop :=
  listed_at (length h) mix /\ forall f, over g x h (lift f) = mean mix (fun i => mean (spread (nth i)) f).

Lemma splits_sound t m mix : splits t m mix = true ->
  listed_at t mix /\ forall f, mean m f = mean mix (fun i => mean (spread (nth i)) f).
Proof.
  intros [Listed Same]%andb_prop. split; [|intros; now rewrite (same_sum_mean _ _ _ Same), mean_bind].
  intros i p H%(every Listed). simpl in H. unpack. unfold nth, get. now rewrite H0.
Qed.

Lemma belief_facts i B : lookup i (numbered bs) = Some B ->
  mean (spread B) (fun _ => 1) = 1 /\
  (forall s n p, In (s, n, p) (spread B) -> seeF g s = sees B /\ plays_ok g c (seeL g s) n = true) /\
  (forall b, In b (actsF g (sees B)) ->
     splits (S (stage B)) (next_measure (stage B) (spread B) b) (after B b) = true) /\
  exists b, untold (after B b) = true /\
    attains (actsF g (sees B)) (fun p b => Q2R (option_value B p b)) (fun p => Q2R (worth_to p B)) b.
Proof.
  intros [[[[Each One]%andb_prop Splits]%andb_prop Reached]%andb_prop Largest]%(all_lookup Checked)%andb_prop.
  split; [now unpack|]. split; [|split].
  - intros s n p Point%(every Each). simpl in Point. now unpack.
  - intros b. apply (every Splits).
  - apply existsb_exists in Reached as (? & (b & <- & Legal)%in_map_iff & [Equal Untold]%andb_prop).
    exists b. split; [easy|]. split; [easy|]. split; [intros []; now unpack|]. intros b' Hb.
    eapply in_map, (every Largest), orb_prop in Hb as [H|H]; unpack; [now left|now right].
Qed.

Lemma in_seeing o mix i p : In (i, p) (seeing o mix) <-> In (i, p) mix /\ sees (nth i) = o.
Proof. unfold seeing. now rewrite filter_In, Pos.eqb_eq. Qed.

(** Whatever is true of the view alone passes through a mixture. *)
Lemma over_by_view h mix (weigh : view -> R) f : stands_for h mix ->
  over g x h (fun s hL => weigh (seeF g s) * lift f s hL) =
  mean mix (fun i => weigh (sees (nth i)) * mean (spread (nth i)) f).
Proof.
  intros [Listed Over]. etransitivity; [apply (Over (fun e => weigh (seeF g (fst e)) * f e))|].
  apply mean_ext. intros i p (_ & (_ & Points & _)%belief_facts & _)%Listed.
  rewrite <- (lin_scale (mean _)). apply mean_ext. now intros [s n] q [<- _]%Points.
Qed.

Lemma mean_seeing o mix f : mean (seeing o mix) f = mean mix (fun i => surely (sees (nth i)) o * f i).
Proof. unfold mean, seeing. rewrite sum_filter. apply sum_ext. intros. unfold surely. destruct Pos.eqb; lra. Qed.

Lemma facing_mixture h mix o f : stands_for h mix ->
  facing g x h o (lift f) = mean (seeing o mix) (fun i => mean (spread (nth i)) f).
Proof.
  intros Stands. rewrite mean_seeing, <- (over_by_view h mix (fun o' => surely o' o)) by easy.
  apply (lin2_ext (over g x h)). intros. unfold seen_as, surely. destruct Pos.eqb; lra.
Qed.

(** At a listed belief the leader's policy is its node's. *)
Lemma expect_mixture h mix o (f : state -> node -> action -> R) : stands_for h mix ->
  facing g x h o (fun s hL => expect (actsL g (seeL g s)) (x hL (seeL g s)) (f s (node_at c hL (seeL g s)))) =
  mean (seeing o mix) (fun i => mean (spread (nth i)) (fun '(s, n) => mean (play c n) (f s n))).
Proof.
  intros Stands. set (mended s n := mend g false (fun _ _ => chance (play c n)) [] (seeL g s)).
  etransitivity; [apply (facing_mixture h mix o
    (fun '(s, n) => expect (actsL g (seeL g s)) (mended s n) (f s n)) Stands)|].
  apply mean_ext. intros i p [(_ & (_ & Points & _)%belief_facts & _)%Stands _]%in_seeing.
  apply mean_ext. intros [s n] q [_ [Mix <-]%(plays_sound g c)]%Points.
  apply sum_ext. intros a Ha. f_equal. now apply mend_keeps.
Qed.

Theorem mixture_sound h : legal g h -> stands_for h (mixture h).
Proof.
  induction 1 as [|[o b] h Hb _ IH].
  { destruct (splits_sound _ _ _ Opens) as [Listed Same]. split; [easy|]. intros f.
    simpl mixture. rewrite <- Same. symmetry. apply mean_renamed. }
  assert (Next : forall i p, In (i, p) (seeing o (mixture h)) ->
    0 <= Q2R p /\ clock g (length h) = clock g (stage (nth i)) /\
    splits (S (stage (nth i))) (next_measure (stage (nth i)) (spread (nth i)) b) (after (nth i) b) = true).
  { intros i p [(? & (_ & _ & Splits & _)%belief_facts & ?)%IH <-]%in_seeing. auto. }
  split.
  - intros j r ([i p] & (Hp & Clock%same_clock & [Listed _]%splits_sound)%Next & Hj)%in_flat_map.
    apply in_map_iff in Hj as ([k q] & [= -> <-] & (Hq & Found & Stage)%Listed).
    rewrite Q2R_mult. split; [now apply Rmult_le_pos|]. split; [easy|]. now rewrite <- Stage.
  - intros f. rewrite over_cons. etransitivity.
    { apply (expect_mixture h _ o
        (fun s n a => ahead g (length h) (moves g s a b) (fun s' => f (s', link c n a (seeL g s')))) IH). }
    simpl mixture. rewrite mean_bind. apply mean_ext.
    intros i p (_ & [-> _]%ahead_clock & [_ <-]%splits_sound)%Next.
    unfold next_measure. rewrite mean_bind. apply lin_ext. intros [s n]. rewrite mean_bind.
    apply lin_ext. intros a. now rewrite mean_scaled, mean_renamed.
Qed.

Definition claimed (p : player) (h : history) (o : view) : R :=
  mean (seeing o (mixture h)) (fun i => Q2R (worth_to p (nth i))).

Lemma claimed_bounded : exists C, 0 <= C /\ forall p h o, legal g h -> Rabs (claimed p h o) <= C * mass g x h o.
Proof.
  destruct (table_bounded (numbered bs) (fun B => Q2R (worthL B))) as (C & ? & L).
  destruct (table_bounded (numbered bs) (fun B => Q2R (worthF B))) as (C' & ? & F).
  exists (C + C'). split; [lra|]. intros p h o Stands%mixture_sound.
  rewrite (facing_mixture h _ o (fun _ => 1) Stands : mass g x h o = _). apply abs_le.
  rewrite Ropp_mult_distr_l, <- !(lin_scale (mean _)).
  split; apply mean_le; intros i q [(Hq & Found & _)%Stands _]%in_seeing; rewrite (proj1 (belief_facts _ _ Found));
    specialize (L _ _ Found); specialize (F _ _ Found); rewrite abs_le in L, F; destruct p; simpl; lra.
Qed.

Lemma claimed_views p h : legal g h -> sum (views g) (claimed p h) = Q2R (worth_of p (mixture h)).
Proof.
  intros Legal. set (more := nodup Pos.eq_dec (views g ++ map (fun e => sees (nth (fst e))) (mixture h))).
  rewrite <- (sum_subset more); try apply NoDup_nodup.
  - unfold claimed, worth_of. erewrite sum_ext by (intros; apply mean_seeing). rewrite qmean_R, <- (lin_sum (mean _)).
    apply mean_ext. intros i q Hi%(in_map (fun e => sees (nth (fst e)))).
    apply (expect_surely _ _ (fun _ => _)); [apply NoDup_nodup|]. apply nodup_In, in_or_app. now right.
  - intros o Ho. apply nodup_In, in_or_app. now left.
  - intros o Zero%(mass_unseen g x h). destruct claimed_bounded as (C & _ & B). specialize (B p h o Legal).
    apply abs_le in B. nra.
Qed.

Lemma claimed_option p h o b : legal g h -> In b (actsF g o) ->
  gain g x p h o b (claimed p ((o, b) :: h)) = mean (seeing o (mixture h)) (fun i => Q2R (option_value (nth i) p b)).
Proof.
  intros Legal Hb. unfold gain, option_value. rewrite claimed_views by now constructor.
  erewrite mean_ext by (intros; apply qadd_R). rewrite (lin_add (mean _)). f_equal.
  - etransitivity; [apply (expect_mixture h _ o (fun s _ a => Q2R (pay p (moves g s a b))) (mixture_sound h Legal))|].
    apply lin_ext. intros i. unfold mean_reward. rewrite qmean_R. apply lin_ext. intros [s n]. now rewrite qmean_R.
  - unfold worth_of. simpl mixture. rewrite qmean_R, mean_bind. apply lin_ext. intros i. now rewrite qmean_R.
Qed.

Lemma untold_single mix o : NoDup (map (fun e => sees (nth (fst e))) mix) -> (length (seeing o mix) <= 1)%nat.
Proof.
  induction mix as [|e mix IH]; [simpl; lia|]. intros [New Distinct]%NoDup_cons_iff. simpl.
  destruct (Pos.eqb_spec (sees (nth (fst e))) o) as [<-|]; [|auto].
  destruct (seeing _ mix) as [|[j q] l] eqn:E; [easy|]. destruct New. apply in_map_iff. exists (j, q).
  apply and_comm, in_seeing. rewrite E. now left.
Qed.

Theorem beliefs_outcome (P : response g x) p : untold (opening bs) = true ->
  outcome P p = Q2R (worth_of p (opening bs)).
Proof.
  intros Untold%distinct_NoDup. change (opening bs) with (mixture []). rewrite <- claimed_views by constructor.
  apply (verified g x P claimed (fun h o => (length (seeing o (mixture h)) <= 1)%nat) claimed_bounded).
  - intros h o b Legal Hb. rewrite !claimed_option by easy. apply lex_mean.
    intros i q [(Hq & (_ & _ & _ & ? & _ & Best)%belief_facts & _)%(mixture_sound h Legal) <-]%in_seeing.
    split; [easy|now apply Best].
  - intros h o Legal Single. pose proof (fun b Hb p => claimed_option p h o b Legal Hb) as Option.
    unfold claimed at 2. simpl mixture. destruct (seeing o (mixture h)) as [|[i q] []] eqn:E; [| |simpl in Single; lia].
    + exists (reply P h o). repeat split; [apply reply_legal|simpl; lia|]. apply Option, reply_legal.
    + assert (In (i, q) (seeing o (mixture h))) as [Hi <-]%in_seeing by (rewrite E; now left).
      apply (mixture_sound h Legal) in Hi as (_ & (_ & _ & _ & b & Next & Hb & Equal & _)%belief_facts & _).
      exists b. repeat split; [easy| |].
      * intros o'. apply untold_single. simpl. rewrite app_nil_r. unfold scaled. rewrite map_map.
        now apply distinct_NoDup.
      * intros p'. now rewrite Option, !mean_cons, Equal.
  - intros o. now apply untold_single.
Qed.
End Beliefs.

Theorem value_sound g {G : proper g} c bs k l f :
  in_class g k (policy_of c) -> policy_value g c bs = Some (l, f) ->
  (exists y, best_response g (policy_of c) y /\
             worth g rL (policy_of c) y (Q2R l) /\ worth g rF (policy_of c) y (Q2R f)) /\
  at_most g (policy_of c) (Q2R l).
Proof.
  unfold policy_value. intros Class H. destruct andb eqn:E; [|easy]. injection H as <- <-.
  apply andb_prop in E as [[Checked Splits]%andb_prop Untold]. set (x := mend g false (policy_of c)).
  assert (X : leader_policy g x) by (intros h u; now apply mend_suits).
  assert (Same : same_play g (policy_of c) x).
  { intros s h a Play Ha. apply mend_keeps; auto. split; [apply (Class s h Play)|easy]. }
  destruct (response_exists g x) as [P]. rewrite <- !(beliefs_outcome g c bs Checked Splits P) by easy. split.
  - exists (pure (reply P)). rewrite <- (same_best g k _ x Class Same), <- !(same_worth g k _ x Class Same).
    split; [now apply reply_is_best|]. split; [apply (reply_worth g x P Leader)|apply (reply_worth g x P Follower)].
  - apply (same_at_most g k _ x); try easy. now apply reply_is_kindest.
Qed.

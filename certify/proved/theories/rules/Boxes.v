(** "Markov and stationary leaders": places, their variables, and what holds of those. *)
From Exact Require Export Lines Visits Public.

(** A place is the key of a stage, and a state. A variable is a place, a kind and an action. *)
Notation spot := (positive * state)%type.
Notation unknown := (spot * (positive * action))%type.
Notation line_fact := (@Lines.fact unknown).
Notation MIX := 1%positive (only parsing).
Notation REPLY := 2%positive (only parsing).
Notation VALUE := 3%positive (only parsing).
Notation VISITS := 4%positive (only parsing).

Inductive line_kind :=
| LineMix (a : action) | LineReply (b : action) | LineValue | LineVisits
| LineMixes | LineReplies | LineRegret (b : action) | LineObeys (b : action) | LineFlow | LinePure (a a' : action).

Record boxes := {
  box_places : list (spot * (Q * Q)); (* with the low and the high end of the follower's value *)
  box_lines : list (spot * line_kind + list term);
  box_nodes : list box_node }.

Definition spot_eqb (i j : spot) : bool := Pos.eqb (fst i) (fst j) && Pos.eqb (snd i) (snd j).

Lemma spot_eqb_spec i j : reflect (i = j) (spot_eqb i j).
Proof.
  destruct i as [t s], j as [t' s']. unfold spot_eqb. simpl.
  destruct (Pos.eqb_spec t t'), (Pos.eqb_spec s s'); constructor; congruence.
Qed.

Fixpoint no_repeats (l : list spot) : bool :=
  match l with [] => true | i :: l => negb (existsb (spot_eqb i) l) && no_repeats l end.

Lemma spot_listed i l : existsb (spot_eqb i) l = true <-> In i l.
Proof.
  rewrite existsb_exists. split; [now intros (j & ? & ->%(reflected (spot_eqb_spec _ _)))|].
  exists i. now destruct (spot_eqb_spec i i).
Qed.

(** The weight that a lottery gives a place. *)
Definition weight_at (l : lottery spot) (i : spot) : Q := qsum l (fun e => if spot_eqb (fst e) i then snd e else 0%Q).

Lemma sum_by_weights places l f : no_repeats places = true -> (forall i p, In (i, p) l -> In i places) ->
  sum places (fun i => Q2R (weight_at l i) * f i) = mean l f.
Proof.
  intros Distinct Listed. unfold weight_at.
  erewrite sum_ext by (intros; now rewrite qsum_R, <- sum_scale_r).
  rewrite sum_swap. apply sum_ext. intros [j p] Hj%Listed. cbn [fst snd]. clear Listed.
  induction places as [|i places IH]; [easy|]. simpl in *. apply andb_prop in Distinct as [New Distinct].
  destruct (spot_eqb_spec j i) as [->|]; [|rewrite IH, Q2R_0; [lra|easy|now destruct Hj as [->|]]].
  rewrite sum_zero; [lra|]. intros j Later. destruct (spot_eqb_spec i j) as [->|]; [|rewrite Q2R_0; lra].
  apply spot_listed in Later. now rewrite Later in New.
Qed.

Lemma weight_nonneg l i : (forall j p, In (j, p) l -> 0 <= Q2R p) -> 0 <= Q2R (weight_at l i).
Proof.
  intros H. unfold weight_at. rewrite qsum_R. apply sum_nonneg. intros [j p] Hp%H.
  destruct spot_eqb; [easy|rewrite Q2R_0; lra].
Qed.

Section Boxes.
Variables (g : game) (k : class) (ranges : list (spot * (Q * Q))).

Definition spots : list spot := map fst ranges.
Definition is_spot (i : spot) : bool := existsb (fun e => spot_eqb i (fst e)) ranges.
Definition range_at (i : spot) : Q * Q :=
  match List.find (fun e => spot_eqb i (fst e)) ranges with Some e => snd e | None => (0%Q, 0%Q) end.
Definition low_at (i : spot) : Q := fst (range_at i).
Definition high_at (i : spot) : Q := snd (range_at i).

Notation stage i := (stage_of_key (fst i)).
Notation leads i := (actsL g (snd i)).
Notation follows i := (actsF g (snd i)).
Notation move_at i a b := (moves g (snd i) a b).

Definition first_spots : lottery spot := renamed (pair (key O)) (start g).
Definition next_spots (i : spot) (a b : action) : lottery spot :=
  scaled (discount g) (renamed (pair (key (clock g (S (stage i))))) (onward g (stage i) (move_at i a b))).

Definition gets (ends : spot -> Q) (i : spot) (a b : action) : Q := (rF (move_at i a b) + qmean (next_spots i a b) ends)%Q.

Definition check_spot (i : spot) : bool :=
  existsb (fun b => forallb (fun a => low_at i <=? gets low_at i a b)%Q (leads i)) (follows i) &&
  forallb (fun b => forallb (fun a =>
    (gets high_at i a b <=? high_at i)%Q && forallb (fun e => is_spot (fst e)) (next_spots i a b)) (leads i)) (follows i).

Definition check_spots : bool :=
  no_repeats spots && forallb (fun e => is_spot (fst e)) first_spots && forallb check_spot spots.

(** * The variables and the lines *)
Definition mix_of (i : spot) (a : action) : unknown :=
  (match remembers k with Stationary => (key O, snd i) | _ => i end, (MIX, a)).
Definition reply_of (i : spot) (b : action) : unknown := (i, (REPLY, b)).
Definition value_of (i : spot) : unknown := (i, (VALUE, xH)).
Definition visits_of (i : spot) : unknown := (i, (VISITS, xH)).

Definition most_visits : Q := match horizon g with Some T => of_nat (S (T - 1)) | None => (/ (1 - discount g))%Q end.

Definition size_at (v : unknown) : Q :=
  match fst (snd v) with
  | MIX | REPLY => 1
  | VALUE => high_at (fst v) - low_at (fst v)
  | _ => most_visits
  end%Q.

Definition worth_at (i : spot) : polynomial unknown := number (low_at i) ++ variable (value_of i).

Definition regret_at (i : spot) (b : action) : polynomial unknown :=
  worth_at i ++ negated (flat_map (fun a =>
    times (variable (mix_of i a)) (number (rF (move_at i a b)) ++ bind (next_spots i a b) worth_at)) (leads i)).

(** The sum of [c i a b] over all discounted plays. *)
Definition over_plays (c : spot -> action -> action -> Q) : polynomial unknown :=
  flat_map (fun i => times (variable (visits_of i)) (flat_map (fun b => times (variable (reply_of i b))
    (flat_map (fun a => scaled (c i a b) (variable (mix_of i a))) (leads i))) (follows i))) spots.

Definition plain (p : polynomial unknown) (s : sign) : line_fact := {| states_that := collect p; signed := s; alternatives := None |}.

Definition share (name : action -> unknown) (menu : list action) (a : action) (pure : bool) : option line_fact :=
  require mem a menu;
  Some {| states_that := variable (name a); signed := AtLeastZero;
          alternatives := if pure then Some (name a, map name (filter (fun a' => negb (Pos.eqb a a')) menu)) else None |}.

Definition excess (name : action -> unknown) (menu : list action) : line_fact :=
  plain (flat_map (fun a => variable (name a)) menu ++ negated (number 1)) IsZero.

Definition fact_at (line : spot * line_kind) : option line_fact :=
  let i := fst line in
  require is_spot i;
  match snd line with
  | LineMix a => share (mix_of i) (leads i) a (deterministic k)
  | LineReply b => share (reply_of i) (follows i) b true
  | LineValue => Some (plain (variable (value_of i)) AtLeastZero)
  | LineVisits => Some (plain (variable (visits_of i)) AtLeastZero)
  | LineMixes => Some (excess (mix_of i) (leads i))
  | LineReplies => Some (excess (reply_of i) (follows i))
  | LineRegret b => require mem b (follows i); Some (plain (regret_at i b) AtLeastZero)
  | LineObeys b => require mem b (follows i); Some (plain (times (variable (reply_of i b)) (regret_at i b)) IsZero)
  | LineFlow =>
    let arrivals := number (weight_at first_spots i) ++ over_plays (fun j a b => weight_at (next_spots j a b) i) in
    Some (plain (variable (visits_of i) ++ negated arrivals) IsZero)
  | LinePure a a' =>
    require deterministic k && mem a (leads i) && mem a' (leads i);
    let x := variable (mix_of i a) in
    Some (plain (times x (variable (mix_of i a')) ++ negated (scaled (if Pos.eqb a a' then 1 else 0)%Q x)) IsZero)
  end.

Definition earnings : polynomial unknown := collect (over_plays (fun i a b => rL (move_at i a b))).

(** * Every policy of the class, with its best response, is a point at which the lines hold *)
Context {G : proper g}.
Hypotheses (Seen : seen g) (Checked : check_spots = true).
Hypothesis Forgets : remembers k = Stationary \/ remembers k = Markov /\ horizon g <> None.

Lemma is_spot_In i : is_spot i = true <-> In i spots.
Proof.
  rewrite <- spot_listed. unfold is_spot, spots. clear. induction ranges; simpl; [easy|]. now rewrite !orb_true_iff, IHl.
Qed.

Lemma spots_checked : no_repeats spots = true /\ (forall i p, In (i, p) first_spots -> In i spots) /\
  forall i, In i spots -> check_spot i = true.
Proof.
  apply andb_prop in Checked as [[Distinct First]%andb_prop Each]. repeat split; [easy| |intros i; apply (every Each)].
  intros i p Hi. apply is_spot_In, (every First Hi).
Qed.

Lemma move_checked i a b : In i spots -> In a (leads i) -> In b (follows i) ->
  Q2R (gets high_at i a b) <= Q2R (high_at i) /\ forall j p, In (j, p) (next_spots i a b) -> In j spots.
Proof.
  intros [_ All]%spots_checked%andb_prop Ha Hb.
  destruct (andb_prop _ _ (every (every All Hb) Ha)) as [High%(reflected (qle_spec _ _)) Closed].
  split; [easy|]. intros j p Hj. apply is_spot_In, (every Closed Hj).
Qed.

Lemma mean_next i a b f :
  mean (next_spots i a b) f = ahead g (stage i) (move_at i a b) (fun s => f (key (clock g (S (stage i))), s)).
Proof. unfold next_spots. now rewrite mean_scaled, mean_renamed. Qed.

Lemma next_listed i a b s p : In i spots -> In a (leads i) -> In b (follows i) ->
  In (s, p) (onward g (stage i) (move_at i a b)) -> In (key (clock g (S (stage i))), s) spots.
Proof.
  intros Hi Ha Hb Hs. apply (proj2 (move_checked i a b Hi Ha Hb) _ (discount g * p)%Q).
  unfold next_spots, scaled, renamed. rewrite map_map. apply in_map_iff. now exists (s, p).
Qed.

Lemma next_nonneg i a b j p : In (j, p) (next_spots i a b) -> 0 <= Q2R p.
Proof.
  unfold next_spots, scaled, renamed. rewrite map_map. intros ([s q] & [= _ <-] & [_ Hq]%(onward_state g))%in_map_iff.
  rewrite Q2R_mult. pose proof (proper_discount g G). nra.
Qed.

Lemma most_visits_R : Q2R most_visits = span g 0.
Proof.
  unfold most_visits, span. pose proof (proper_horizon g G) as Hor. destruct (horizon g); [apply of_nat_R|].
  rewrite Q2R_inv, qsub_R, Q2R_1; [easy|]. intros E%Qeq_eqR. rewrite qsub_R, Q2R_1, Q2R_0 in E. lra.
Qed.

Section Policy.
Variable x : policy.
Context {X : leader_policy g x}.
Hypothesis Regular : regular g k x.
Variables (v : player -> nat -> state -> R) (best : nat -> state -> action).
Hypothesis Bellman : forall t s,
  attains (actsF g s) (fun p b => slot_backup g x p t s b (v p)) (fun p => v p t s) (best t s).

Let worth_to (p : player) (i : spot) : R := v p (stage i) (snd i).
Let pick (i : spot) : action := best (stage i) (snd i).
Let mixed (i : spot) : (action -> R) -> R := expect (leads i) (mix_at x (stage i) (snd i)).
Let backed (p : player) (f : spot -> R) (i : spot) (b : action) : R :=
  mixed i (fun a => Q2R (pay p (move_at i a b)) + mean (next_spots i a b) f).

Lemma is_mixed (i : spot) : is_mix (leads i) (mix_at x (stage i) (snd i)).
Proof. apply X. Qed.

Lemma spot_bellman i : In (pick i) (follows i) /\ (forall p, backed p (worth_to p) i (pick i) = worth_to p i) /\
  forall b, In b (follows i) -> backed Follower (worth_to Follower) i b <= worth_to Follower i.
Proof.
  assert (Same : forall p b, backed p (worth_to p) i b = slot_backup g x p (stage i) (snd i) b (v p)).
  { intros p b. apply sum_ext. intros a _. rewrite mean_next. unfold worth_to. cbn [fst snd]. now rewrite stage_key. }
  destruct (Bellman (stage i) (snd i)) as (Legal & Equal & Best). repeat split; [easy|intros p|intros b Hb%Best]; rewrite Same.
  - apply Equal.
  - unfold worth_to. destruct Hb; lra.
Qed.

(** If [f <= h] is handed down from each place's successors, then it holds. *)
Lemma handed_down (f h : spot -> R) :
  (forall i, In i spots -> exists b, In b (follows i) /\
     f i - h i <= mixed i (fun a => mean (next_spots i a b) (fun j => f j + -1 * h j))) ->
  forall i, In i spots -> f i <= h i.
Proof.
  intros Step i Hi.
  apply (errors_fade g (fun t c => forall j, In j spots -> clock g (stage j) = clock g t -> f j <= h j + c))
    with (t := stage i) (w := 1).
  - destruct (list_bounded spots (fun j => f j - h j)) as (C & HC & H). exists C. split; [easy|].
    intros _ j Hj%H%abs_le _. lra.
  - intros t c Hc Later j Hj (Last & _ & Next)%same_clock. destruct (Step j Hj) as (b & Hb & Le).
    enough (mixed j (fun a => mean (next_spots j a b) (fun j => f j + -1 * h j)) <= factor g t * c) by lra.
    apply (expect_at_most _ _ (is_mixed j)). intros a Ha _. rewrite mean_next.
    eapply Rle_trans; [apply (ahead_near g _ _ _ _ _ (fun _ => 0) c Hc)|].
    + intros s p Hs. apply next_listed in Hs; try easy. apply Later in Hs; [lra|].
      cbn [fst]. now rewrite stage_key, clock_clock.
    + rewrite (lin_zero (ahead g _ _)). unfold factor. rewrite Last. lra.
  - intros c H. rewrite Rmult_1_r. now apply H.
Qed.

Lemma backed_apart f h i b :
  mixed i (fun a => mean (next_spots i a b) (fun j => f j + -1 * h j)) = backed Follower f i b + -1 * backed Follower h i b.
Proof. apply (lin_eq (expect _ _)). intros a. rewrite (mean_linear _). lra. Qed.

Lemma within_range i : In i spots -> Q2R (low_at i) <= worth_to Follower i <= Q2R (high_at i).
Proof.
  intros Hi. split; revert i Hi.
  - apply handed_down. intros i [(b & Hb & Secures)%existsb_exists _]%spots_checked%andb_prop.
    exists b. split; [easy|]. rewrite backed_apart. pose proof (proj2 (proj2 (spot_bellman i)) b Hb).
    enough (Q2R (low_at i) <= backed Follower (fun j => Q2R (low_at j)) i b) by lra.
    apply (expect_at_least _ _ (is_mixed i)). intros a Ha _. pose proof (every Secures Ha) as Low.
    unfold gets in Low. now unpack.
  - apply handed_down. intros i Hi. destruct (spot_bellman i) as (Legal & Equal & _).
    exists (pick i). split; [easy|]. rewrite backed_apart, Equal.
    enough (backed Follower (fun j => Q2R (high_at j)) i (pick i) <= Q2R (high_at i)) by lra.
    apply (expect_at_most _ _ (is_mixed i)). intros a Ha _. destruct (move_checked i a _ Hi Ha Legal) as [High _].
    unfold gets in High. now rewrite qadd_R, qmean_R in High.
Qed.

(** ** The visits *)
Let source (i : spot) : R := Q2R (weight_at first_spots i).
Let passes_to (j i : spot) : R := mixed j (fun a => Q2R (weight_at (next_spots j a (pick j)) i)).

Lemma from_source f : sum spots (fun i => source i * f i) = mean (start g) (fun s => f (key O, s)).
Proof. unfold source. rewrite sum_by_weights by apply spots_checked. apply mean_renamed. Qed.

Lemma passed_on j f : In j spots ->
  sum spots (fun i => passes_to j i * f i) = mixed j (fun a => mean (next_spots j a (pick j)) f).
Proof.
  intros Hj. unfold passes_to, mixed.
  erewrite sum_ext by (intros; rewrite Rmult_comm, <- (lin_scale (expect _ _)); reflexivity).
  rewrite <- (lin_sum (expect _ _)). apply (expect_ext _ _ (is_mixed j)). intros a Ha _.
  rewrite <- (sum_by_weights spots); [apply sum_ext; intros; lra|apply spots_checked|].
  apply move_checked; try easy. apply spot_bellman.
Qed.

Lemma spot_visits : exists d, forall i,
  d i = arriving spots source passes_to d i /\ 0 <= d i /\ (In i spots -> d i <= span g 0).
Proof.
  apply visits_exist with (left := fun i : spot => span g (stage i)).
  - intros i. apply weight_nonneg. intros j p ([s q] & [= _ <-] & Hs)%in_map_iff.
    apply (proper_start g G) in Hs. simpl. lra.
  - intros j i _. apply (expect_at_least _ _ (is_mixed j)). intros a _ _. apply weight_nonneg, next_nonneg.
  - intros i. pose proof (span_facts g (stage i)). lra.
  - intros j Hj. unfold less_later. rewrite passed_on by easy. pose proof (span_facts g (stage j)).
    enough (mixed j (fun a => mean (next_spots j a (pick j)) (fun i => span g (stage i))) <=
            factor g (stage j) * span g (S (stage j))) by lra.
    apply (expect_at_most _ _ (is_mixed j)). intros a _ _. rewrite mean_next. cbn [fst]. rewrite stage_key.
    destruct (same_clock g _ _ (clock_clock g (S (stage j)))) as (_ & -> & _). pose proof (span_facts g (S (stage j))).
    eapply Rle_trans; [apply (ahead_near g _ _ _ _ _ (fun _ => 0) (span g (S (stage j)))); intros; lra|].
    rewrite (lin_zero (ahead g _ _)). lra.
  - rewrite from_source. cbn [fst]. rewrite stage_key, (lin_const (mean _)).
    pose proof (proj2 (proper_start g G)). pose proof (span_facts g 0). nra.
Qed.

Variable d : spot -> R.
Hypothesis Flows : forall i, d i = arriving spots source passes_to d i /\ 0 <= d i /\ (In i spots -> d i <= span g 0).

(** A variable that names no listed place, or no action, is 0. *)
Definition point_of (u : unknown) : R :=
  let (i, a) := (fst u, snd (snd u)) in
  match fst (snd u) with
  | MIX => if mem a (leads i) then mix_at x (stage i) (snd i) a else 0
  | REPLY => surely (pick i) a
  | VALUE => if is_spot i then worth_to Follower i - Q2R (low_at i) else 0
  | _ => if is_spot i then d i else 0
  end.
Notation here := (at_point point_of).

Lemma point_in_box u : 0 <= point_of u <= Q2R (size_at u).
Proof.
  destruct u as (i & kind & a). unfold point_of, size_at. cbn [fst snd].
  assert (Visits : 0 <= (if is_spot i then d i else 0) <= Q2R most_visits).
  { rewrite most_visits_R. destruct (Flows i) as (_ & ? & Most). pose proof (span_facts g 0).
    destruct (is_spot i) eqn:E; [apply is_spot_In, Most in E|]; lra. }
  destruct kind as [[| |]|[| |]|]; try exact Visits; rewrite ?qsub_R, ?Q2R_1.
  - destruct (is_spot i) eqn:E; [apply is_spot_In, within_range in E; lra|].
    unfold high_at, low_at, range_at. destruct List.find as [e|] eqn:Found; [|simpl; lra].
    apply find_some in Found. assert (is_spot i = true) by (apply existsb_exists; eauto). congruence.
  - unfold surely. destruct Pos.eqb; lra.
  - destruct mem eqn:E; [apply mem_In in E|lra]. split; [now apply is_mixed|now apply (mix_le_1 _ _ (is_mixed i))].
Qed.

Lemma point_mix i a : In a (leads i) -> point_of (mix_of i a) = mix_at x (stage i) (snd i) a.
Proof.
  intros Ha%mem_In. unfold point_of, mix_of. destruct (remembers k) eqn:E; cbn [fst snd]; rewrite Ha; try easy.
  now rewrite (mix_at_stationary g k x Regular _ (stage i)).
Qed.

Lemma point_visits i : In i spots -> point_of (visits_of i) = d i.
Proof. intros Hi%is_spot_In. unfold point_of. cbn [visits_of fst snd]. now rewrite Hi. Qed.

Lemma at_worth i : In i spots -> here (worth_at i) = worth_to Follower i.
Proof.
  intros Hi%is_spot_In. unfold worth_at. autorewrite with polynomials. unfold point_of. cbn [value_of fst snd]. rewrite Hi. lra.
Qed.

Lemma at_regret i b : In i spots -> In b (follows i) ->
  here (regret_at i b) = worth_to Follower i - backed Follower (worth_to Follower) i b.
Proof.
  intros Hi Hb. unfold regret_at. rewrite at_app, at_negated, at_flat_map, at_worth by easy.
  unfold Rminus. do 2 f_equal. apply sum_ext. intros a Ha. autorewrite with polynomials. rewrite point_mix by easy.
  do 2 f_equal. apply mean_ext. intros j p Hj. apply at_worth. now apply (proj2 (move_checked i a b Hi Ha Hb) j p).
Qed.

Lemma at_over_plays c : here (over_plays c) = sum spots (fun i => d i * mixed i (fun a => Q2R (c i a (pick i)))).
Proof.
  unfold over_plays. rewrite at_flat_map. apply sum_ext. intros i Hi. autorewrite with polynomials.
  rewrite point_visits by easy. f_equal.
  rewrite <- (expect_surely (follows i) (pick i) (fun b => mixed i (fun a => Q2R (c i a b)))) by (apply G || apply spot_bellman).
  apply sum_ext. intros b _. autorewrite with polynomials. f_equal. apply sum_ext. intros a Ha.
  autorewrite with polynomials. rewrite point_mix by easy. lra.
Qed.

Lemma at_earnings : here earnings = mean (start g) (v Leader O).
Proof.
  unfold earnings. rewrite at_collect, at_over_plays.
  transitivity (sum spots (fun j => d j * less_later spots passes_to (worth_to Leader) j)).
  - apply sum_ext. intros j Hj. f_equal. unfold less_later. rewrite passed_on by easy.
    rewrite <- (proj1 (proj2 (spot_bellman j)) Leader). unfold backed, mixed. rewrite (lin_add (expect _ _)). simpl. lra.
  - rewrite (by_parts spots source), from_source, sum_zero; [apply Rplus_0_l|].
    intros i _. rewrite <- (proj1 (Flows i)). lra.
Qed.

Lemma plain_holds p s : has_sign s (here p) -> fact_holds point_of (plain p s).
Proof. split; [|easy]. cbn [plain signed states_that]. now rewrite at_collect. Qed.

Lemma share_holds name menu a pure f : share name menu a pure = Some f ->
  (pure = true -> exists own, forall a', In a' menu -> point_of (name a') = surely own a') -> fact_holds point_of f.
Proof.
  unfold share. intros H Pure. unpack. split; cbn [signed states_that alternatives has_sign].
  { rewrite at_variable. apply point_in_box. }
  destruct pure; [|easy]. intros ? ? [= <- <-]. destruct (Pure eq_refl) as [own Sure]. unfold surely in Sure.
  destruct (Pos.eqb own a) eqn:E; [right|left; now rewrite Sure, E]. apply Pos.eqb_eq in E as ->.
  intros u (a' & <- & [Ha' Other%negb_true_iff]%filter_In)%in_map_iff. now rewrite Sure, Other.
Qed.

Lemma excess_holds name menu p : is_mix menu p -> (forall a, In a menu -> point_of (name a) = p a) ->
  fact_holds point_of (excess name menu).
Proof.
  intros [_ One] Same. apply plain_holds. cbn [has_sign]. autorewrite with polynomials.
  rewrite (sum_ext _ _ p), Q2R_1; [lra|]. intros a Ha. rewrite at_variable. auto.
Qed.

Lemma pure_at i : deterministic k = true -> exists own, forall a, In a (leads i) -> point_of (mix_of i a) = surely own a.
Proof.
  intros Det. destruct (pure_choice _ _ (is_mixed i)) as (own & _ & Sure); [apply G|now apply Regular|].
  exists own. intros a Ha. rewrite point_mix; auto.
Qed.

Lemma facts_hold line f : fact_at line = Some f -> fact_holds point_of f.
Proof.
  destruct line as [i kind]. unfold fact_at. cbn [fst snd]. destruct (is_spot i) eqn:Hi; [apply is_spot_In in Hi|easy].
  destruct (spot_bellman i) as (Legal & Equal & Best). destruct kind; intros H.
  - apply (share_holds _ _ _ _ _ H), pure_at.
  - apply (share_holds _ _ _ _ _ H). now exists (pick i).
  - injection H as <-. apply plain_holds. cbn [has_sign]. rewrite at_variable. apply point_in_box.
  - injection H as <-. apply plain_holds. cbn [has_sign]. rewrite at_variable. apply point_in_box.
  - injection H as <-. apply (excess_holds _ _ _ (is_mixed i)), point_mix.
  - injection H as <-. apply excess_holds with (p := surely (pick i)); [|easy]. apply surely_mix; [apply G|easy].
  - destruct mem eqn:Hb; [apply mem_In in Hb|easy]. injection H as <-. apply plain_holds. cbn [has_sign].
    rewrite at_regret by easy. specialize (Best b Hb). lra.
  - destruct mem eqn:Hb; [apply mem_In in Hb|easy]. apply (f_equal (fun o => match o with Some f => f | None => f end)) in H as <-.
    apply plain_holds. cbn [has_sign]. rewrite at_times, at_variable, at_regret by easy.
    change (point_of (reply_of i b)) with (surely (pick i) b). unfold surely.
    destruct (Pos.eqb_spec (pick i) b) as [<-|]; rewrite ?Equal; lra.
  - apply (f_equal (fun o => match o with Some f => f | None => f end)) in H as <-. apply plain_holds. cbn [has_sign].
    rewrite at_app, at_negated, at_app, at_variable, at_number, at_over_plays, point_visits by easy.
    rewrite (proj1 (Flows i)). apply Rplus_opp_r.
  - destruct andb eqn:Listed; [|easy]. apply (f_equal (fun o => match o with Some f => f | None => f end)) in H as <-.
    unpack. destruct (pure_at i) as [own Sure]; [easy|]. apply plain_holds. cbn [has_sign].
    rewrite at_app, at_negated, at_scaled, at_times, !at_variable, !Sure by easy. unfold surely.
    destruct (Pos.eqb_spec own a), (Pos.eqb_spec own a'), (Pos.eqb_spec a a'); rewrite ?Q2R_0, ?Q2R_1; lra || congruence.
Qed.
End Policy.
End Boxes.

Definition boxes_bound (g : game) (k : class) (known : Q) (b : boxes) : option Q :=
  let ranges := box_places b in
  require check_spots g ranges;
  bound_by_lines (fact_at g k ranges) (earnings g k ranges) (size_at g ranges) known (box_lines b) (box_nodes b).

Theorem boxes_sound g {G : proper g} k known b u : seen g ->
  remembers k = Stationary \/ remembers k = Markov /\ horizon g <> None ->
  caps g k (Q2R known) -> boxes_bound g k known b = Some u -> caps g k (Q2R u).
Proof.
  unfold boxes_bound. intros Seen Forgets Known H. destruct check_spots eqn:Checked; [|easy].
  apply (caps_intro g). intros x X P Regular. apply (caps_elim g k _ x P) in Known; [|easy].
  destruct (slot_values g k x Seen Regular Forgets P) as (v & best & _ & Bellman & Outcome).
  edestruct (spot_visits g (box_places b)) with (x := x) (v := v) (best := best) as [d Flows]; try easy.
  rewrite Outcome in *. erewrite <- (at_earnings g k (box_places b)) with (x := x) (best := best) (d := d) in * by eassumption.
  revert Known H. apply lines_sound; [eapply facts_hold|eapply point_in_box]; eassumption.
Qed.

(** "Bounds by stage and state". The figures are proved in order, each by [staged_sound]: ceilings,
    then floors, then cuts. So the stage that refers to itself needs no argument of its own. *)
From Exact Require Export Cuts.

Definition ceiling_of (e : entry) : curve :=
  {| points := match ceiling e with Some u => [(1%Q, u)] | None => [] end; least_slope := None; most_slope := None |}.
Definition ceiling_in (entries : table entry) (s : state) : option Q := let? e := lookup s entries in ceiling e.

Definition no_stages {A} : staged A := {| final := 0; layers := empty |}.

Section Checker.
Variables (g : game) (is_seen : bool) (allowed : nat -> state -> list action).
Variables (joint : staged polygon) (bounds : staged entry).

Definition check_bounds : bool :=
  let later t := layer g bounds (S t) in
  check_curves g allowed 0 ceiling_of bounds &&
  if is_seen then
    let is_state := tabulate (states g) (fun _ => tt) in
    check_staged bounds (fun _ s _ => has is_state s) &&
    check_staged bounds (fun t s => check_floor g t s (allowed t s) (later t)) &&
    check_staged bounds (fun t s => check_cuts g t s (allowed t s) (later t) (layer g joint (S t)))
  else (* no floors, and the cuts must hold without deviations *)
    check_staged bounds (fun _ _ e => if_given (floor e) (fun _ => false)) && check_curves g allowed 1 cuts_of bounds.

Definition bounds_bound : option Q := require check_bounds; weighted (start g) (cut_in (layer g bounds 0) 0).
End Checker.

Section Soundness.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Variable P : response g x.
Notation V := (val P Follower).
Notation U := (val P Leader).
Notation mass := (mass g x).
Notation earns := (earns g x P).

Lemma facing_earns alpha beta h o : facing g x h o (earns alpha beta h) = alpha * U h o + beta * V h o.
Proof. unfold Joint.earns. now rewrite (lin2_add (facing g x h o)), !(lin2_scale (facing g x h o)). Qed.

(** At each decision of stage [t], [alpha U + beta V] is at most the integral of [sign] times the figure.
    A state with no figure counts at its true value. *)
Definition tops (t : nat) (alpha beta sign : R) (figure : state -> option Q) : Prop :=
  forall h o, clock g (length h) = clock g t -> alpha * U h o + beta * V h o <=
    facing g x h o (fun s hL => match figure s with Some H => sign * Q2R H | None => earns alpha beta h s hL end).

Record bounds_hold (bounds : staged entry) : Prop := {
  floors_hold : forall t, tops t 0 (-1) (-1) (floor_in (layer g bounds t));
  ceilings_hold : forall t, tops t 0 1 1 (ceiling_in (layer g bounds t));
  cuts_hold : forall t w, tops t 1 (Q2R w) 1 (cut_in (layer g bounds t) w) }.

Lemma tops_always t alpha beta sign figure :
  (forall s H, figure s = Some H -> always g x P (clock g t) s alpha beta (sign * Q2R H)) ->
    tops t alpha beta sign figure.
Proof.
  intros Always h o Clock. rewrite <- facing_earns. apply (facing_le g x). intros s hL _ _ Length.
  destruct (figure s) eqn:E; [now apply (Always s)|lra].
Qed.

Lemma tops_seen t alpha beta sign figure : seen g ->
  (forall h s H, clock g (length h) = clock g t -> figure s = Some H ->
                 alpha * U h s + beta * V h s <= sign * Q2R H * mass h s) -> tops t alpha beta sign figure.
Proof.
  intros Seen Each h o Clock. destruct (figure o) as [H|] eqn:E.
  - eapply Rle_trans; [now apply (Each h o H)|]. rewrite <- (facing_const g x).
    apply (facing_le g x). intros s hL _ Same _. rewrite (seeF_id g Seen) in Same. rewrite Same, E. lra.
  - rewrite <- facing_earns. apply (facing_le g x). intros s hL _ Same _.
    rewrite (seeF_id g Seen) in Same. rewrite Same, E. lra.
Qed.

Lemma no_bounds_hold : bounds_hold no_stages.
Proof.
  split; intros; apply tops_always; intros s H; unfold floor_in, ceiling_in, cut_in, layer, row, get; simpl;
    now rewrite !lookup_empty.
Qed.

Lemma decision_bounded alpha beta H :
  for_large (fun c => forall h s, alpha * U h s + beta * V h s <= (H + c) * mass h s).
Proof.
  destruct (earns_bounded g x P alpha beta) as [C B]. exists (C - H). intros c Hc h s.
  rewrite <- facing_earns, <- (facing_const g x).
  apply (facing_le g x). intros s' hL _ _ _. specialize (B h s' hL). lra.
Qed.

Variables (allowed : nat -> state -> list action) (joint : staged polygon) (bounds : staged entry).
Hypotheses (Keeps : keeps_to g allowed x) (Joint : joint_holds g x P joint).

Section Figures.
Hypothesis Ceilings : check_curves g allowed 0 ceiling_of bounds = true.

Lemma ceiling_sound t s e u : lookup s (layer g bounds t) = Some e -> ceiling e = Some u ->
  always g x P (clock g t) s 0 1 (Q2R u).
Proof.
  intros Found Ceiling. rewrite <- Q2R_0, <- Q2R_1.
  apply (curves_sound g x P _ _ _ _ Keeps Ceilings) with (e := e); try easy. unfold ceiling_of. now rewrite Ceiling.
Qed.

Hypothesis Seen : seen g.
Hypothesis Floors : check_staged bounds (fun t s => check_floor g t s (allowed t s) (layer g bounds (S t))) = true.

Lemma floor_sound t h s m : clock g (length h) = clock g t -> floor_in (layer g bounds t) s = Some m ->
  Q2R m * mass h s <= V h s.
Proof.
  unfold floor_in. intros Clock H. unpack. rename Heqo into Found, Heqo0 into Floor. destruct p as [m mix].
  apply (staged_sound g bounds _ (fun k s e c => forall m mix h, floor e = Some (m, mix) -> clock g (length h) = k ->
    (Q2R m - c) * mass h s <= V h s) Floors) with (t := t) (s := s) (e := e) (w := mass h s); [| |easy|].
  3: { intros c Within. specialize (Within m mix h Floor Clock). simpl. lra. }
  all: clear t h s m mix e Clock Found Floor.
  - intros e. destruct (floor e) as [[m mix]|]; [|now exists 0]. destruct (decision_bounded 0 (-1) (- Q2R m)) as [C B].
    exists C. intros c Hc k s m' mix' h [= <- _] _. specialize (B c Hc h s). lra.
  - intros t s e c Hc Test Later m mix h Floor Clock.
    apply (floor_step g x P allowed Seen Keeps t h s (layer g bounds (S t)) Clock e m mix); auto.
    intros b s' m' H. unfold floor_in in H. unpack.
    destruct p as [m' mix']. eapply Later; eauto. now apply same_clock in Clock.
Qed.

Hypothesis States : check_staged bounds (fun _ s _ => has (tabulate (states g) (fun _ => tt)) s) = true.
Hypothesis Cuts : check_staged bounds (fun t s =>
  check_cuts g t s (allowed t s) (layer g bounds (S t)) (layer g joint (S t))) = true.

Let within k s (e : entry) c := forall cut, In cut (cuts e) -> forall h, clock g (length h) = k ->
  U h s + Q2R (weight cut) * V h s <= (Q2R (cut_bound cut) + c) * mass h s.

Lemma between_cuts t s w H c h : clock g (length h) = clock g t -> cut_in (layer g bounds t) w s = Some H ->
  (forall e, lookup s (layer g bounds t) = Some e -> within (clock g t) s e c) ->
  U h s + Q2R w * V h s <= (Q2R H + c) * mass h s.
Proof.
  unfold cut_in. intros Clock At Within. unpack. apply (curve_sound _ _ _ _ (cuts_of e)); try easy.
  - intros w' H' (cut & [= <- <-] & Listed)%in_map_iff. now apply (Within e).
  - intros u Ceiling. rewrite <- (facing_const g x). apply (facing_le g x). intros s' hL _ Same Length.
    rewrite (seeF_id g Seen) in Same. subst s'.
    pose proof (ceiling_sound t s e u Heqo Ceiling h hL Clock Length) as Le. unfold Joint.earns in Le. lra.
Qed.

Lemma cut_sound t h s w H : clock g (length h) = clock g t -> cut_in (layer g bounds t) w s = Some H ->
  U h s + Q2R w * V h s <= Q2R H * mass h s.
Proof.
  intros Clock At.
  destruct (lookup s (layer g bounds t)) as [e|] eqn:Found; [|unfold cut_in in At; now rewrite Found in At].
  apply (staged_sound g bounds _ within Cuts) with (t := t) (s := s) (e := e) (w := mass h s); [| |easy|].
  3: { intros c Within. rewrite <- Rmult_plus_distr_r. apply (between_cuts t); try easy.
       intros e'. rewrite Found. now intros [= <-]. }
  all: clear t h s w H e Clock Found At.
  - intros e.
    destruct (for_large_list (cuts e) _
      (fun cut => decision_bounded 1 (Q2R (weight cut)) (Q2R (cut_bound cut)))) as [C B].
    exists C. intros c Hc k s cut Listed h _. specialize (B c Hc cut Listed h s). lra.
  - intros t s e c Hc Test Later cut Listed h Clock. pose proof (proj2 (proj2 (same_clock g _ _ Clock))) as Next.
    apply (cut_step g x P allowed Seen Keeps t h s (layer g bounds (S t)) Clock (layer g joint (S t)) c Hc).
    + intros b s' m Floor. rewrite Rminus_0_r. now apply (floor_sound (S t)).
    + intros s' J alpha beta H. apply Joint.
    + intros b s' w H At. apply (between_cuts (S t)); auto.
    + intros s' e' (i & (? & [? _]%tabulated & _)%passes_true & _)%(staged_entry g _ _ _ _ _ States). easy.
    + apply (every Test Listed).
Qed.
End Figures.

Variable is_seen : bool.
Hypothesis Seen : is_seen = true -> seen g.

Theorem bounds_sound : check_bounds g is_seen allowed joint bounds = true -> bounds_hold bounds.
Proof.
  intros [Ceilings Rest]%andb_prop.
  assert (Top : forall t, tops t 0 1 1 (ceiling_in (layer g bounds t))).
  { intros t. apply tops_always. intros s u H. unfold ceiling_in in H.
    unpack. rewrite Rmult_1_l. eapply ceiling_sound; eauto. }
  destruct is_seen.
  - apply andb_prop in Rest as [[States Floors]%andb_prop Cuts]. specialize (Seen eq_refl).
    split; [|easy|]; intros; apply tops_seen; try easy; intros h s H Clock At.
    + pose proof (floor_sound Seen Floors t h s H Clock At). lra.
    + pose proof (cut_sound Ceilings Seen Floors States Cuts t h s w H Clock At). lra.
  - apply andb_prop in Rest as [NoFloors Cuts]. split; [|easy|]; intros; apply tops_always; intros s H At.
    + unfold floor_in in At. destruct lookup eqn:Found; [|easy].
      apply (staged_entry g _ _ _ _ _ NoFloors) in Found as (_ & None & _). now destruct (floor e).
    + unfold cut_in in At. unpack. rewrite Rmult_1_l, <- Q2R_1.
      apply (curves_sound g x P _ _ _ _ Keeps Cuts) with (e := e); try easy.
      intros t' s' e' Found. split; [easy|]. intros u. now apply ceiling_sound.
Qed.

Theorem bounds_bound_sound u : bounds_bound g is_seen allowed joint bounds = Some u -> outcome P Leader <= Q2R u.
Proof.
  unfold bounds_bound. destruct check_bounds eqn:Checked; [|easy]. intros [Present Sum]%weighted_R.
  pose proof (fun o (_ : In o (views g)) => cuts_hold _ (bounds_sound Checked) 0 0%Q [] o eq_refl) as Le%sum_le.
  rewrite <- (over_views g x), (sum_linear _), sum_scale, <- (outcome_views g x), Q2R_0 in Le.
  rewrite (Sum (fun _ => 0)). simpl over in Le.
  erewrite mean_ext; [rewrite Rmult_0_l, Rplus_0_r, Rmult_1_l in Le; exact Le|].
  intros s p [H At]%Present. rewrite At. simpl. lra.
Qed.
End Soundness.

Lemma no_joint_holds g x P : joint_holds g x P no_stages.
Proof. intros t s J alpha beta H. unfold layer, row, get. simpl. now rewrite !lookup_empty. Qed.

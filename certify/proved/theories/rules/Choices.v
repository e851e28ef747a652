(** "Deterministic leaders": [choices]. Cases of a Markov or stationary leader's action at each slot. *)
From Exact Require Export Beliefs Bounds Cases Public.

Inductive evidence :=
| ByBounds (bounds : staged entry)
(* The one policy that a case leaves, with the hints for its class and its value. *)
| ByValue (c : controller_tables) (ps : places) (bs : beliefs).

Record choice_node := { shown : option evidence; slot : option (nat * state) }.

(** The actions fixed so far, by stage and state. A stationary leader has only stage 0. *)
Notation choice_case := (table (table action)).

Section Choices.
Variables (g : game) (k : class).

Definition slot_key (t : nat) : positive := key (match remembers k with Stationary => O | _ => t end).

Definition left_open (case : choice_case) (t : nat) (s : state) : list action :=
  match lookup s (row case (slot_key t)) with Some a => [a] | None => actsL g s end.

Definition any_leader := {| remembers := History; deterministic := false |}.

Definition evidence_bound (case : choice_case) (e : evidence) : option Q :=
  match e with
  | ByBounds bounds => bounds_bound g true (left_open case) no_stages bounds
  | ByValue tables ps bs =>
    let c := controller_of tables in
    require check_class g c any_leader ps empty &&
            closed g c ps (fun t s n => passes (sole_action c n) (fun a => same (left_open case t s) [a]));
    let? (l, _) := policy_value g c bs in Some l
  end.

Definition choice_cases (case : choice_case) (t : nat) (s : state) : option (list choice_case) :=
  let fixed := row case (slot_key t) in
  require negb (has fixed s); Some (map (fun a => add (slot_key t) (add s a fixed) case) (actsL g s)).

Definition visit_choice (case : choice_case) (n : choice_node) : option (option Q * option (list choice_case)) :=
  let? own := match shown n with Some e => option_map Some (evidence_bound case e) | None => Some None end in
  let? below := match slot n with Some (t, s) => option_map Some (choice_cases case t s) | None => Some None end in
  Some (own, below).

Definition choices_bound (known : Q) (nodes : list choice_node) : option Q :=
  bound_of_cases visit_choice empty known nodes.

Context {G : proper g}.
Hypotheses (Seen : seen g) (Det : deterministic k = true).
Hypothesis Forgets : remembers k = Stationary \/ remembers k = Markov /\ horizon g <> None.

Section Policy.
Variable x : policy.
Context {X : leader_policy g x}.
Hypothesis Regular : regular g k x.
Let inside case := keeps_to g (left_open case) x.

Lemma evidence_sound (P : response g x) case e u : inside case -> evidence_bound case e = Some u ->
  outcome P Leader <= Q2R u.
Proof.
  destruct e as [bounds|tables ps bs]; simpl; intros Inside H.
  { apply (bounds_bound_sound g x P _ _ _ Inside (no_joint_holds g x P) true (fun _ => Seen) _ H). }
  set (c := controller_of tables) in *. destruct andb eqn:Checked; [|easy].
  destruct policy_value as [[l f]|] eqn:Value; [|easy]. injection H as ->.
  apply andb_prop in Checked as [Class%class_sound Closed]; [|easy].
  apply (at_most_outcome g x P), (same_at_most g _ _ x Class); [|apply (value_sound g c bs _ u f Class Value)].
  (* In play the case leaves only the controller's action, so [x] plays it too. *)
  intros s h a (a0 & Sole%sole_action_sound & Only%same_eq)%(closed_sound _ _ _ _ _ _ Closed)%passes_true Ha.
  unfold policy_of. rewrite Sole.
  destruct (pure_choice _ _ (X h (seeL g s))) as (a1 & Ha1 & Sure); [apply G|now apply Regular|].
  assert (Kept : In a1 (left_open case (clock g (length h)) s)).
  { apply (Inside _ h); [now rewrite clock_clock|easy|].
    rewrite Sure by easy. unfold surely. rewrite Pos.eqb_refl. lra. }
  rewrite Only in Kept. destruct Kept as [->|[]]. auto.
Qed.

Lemma choice_cases_sound case t s l : inside case -> choice_cases case t s = Some l -> Exists inside l.
Proof.
  unfold choice_cases. intros Inside H. unpack.
  destruct (pure_choice _ (mix_at x t s) (X _ s)) as (a & Ha & Sure); [apply G|now apply Regular|].
  apply Exists_map, Exists_exists. exists a. split; [easy|]. intros t' h s' a' Clock Ha' Played.
  specialize (Inside t' h s' a' Clock Ha' Played). unfold left_open, row, get in *. rewrite lookup_add.
  destruct (Pos.eqb_spec (slot_key t') (slot_key t)) as [Slot|]; [|easy]. rewrite lookup_add, <- Slot.
  destruct (Pos.eqb_spec s' s) as [->|]; [left|easy].
  rewrite (seeL_id g Seen), (mix_at_stage g k x Regular Forgets t') in * by easy.
  replace (mix_at x t') with (mix_at x t) in Played.
  - rewrite Sure in Played by easy. unfold surely in Played. destruct (Pos.eqb_spec a a'); [easy|lra].
  - destruct Forgets as [E|[E _]]; [now apply (mix_at_stationary g k)|].
    unfold slot_key, key in Slot. rewrite E in Slot. f_equal. lia.
Qed.
End Policy.

Theorem choices_sound known nodes u : caps g k (Q2R known) -> choices_bound known nodes = Some u -> caps g k (Q2R u).
Proof.
  intros Known H. apply (caps_intro g). intros x X P Regular. revert H.
  apply cases_sound with (inside := fun case => keeps_to g (left_open case) x); [| |now apply (caps_elim g k)].
  - unfold visit_choice. intros case n own below Inside H. unpack. split.
    + intros v ->. destruct (shown n) as [e|]; [|easy]. destruct evidence_bound eqn:E; [|easy].
      injection Heqo as <-. now apply (evidence_sound x Regular P case e).
    + intros l ->. destruct (slot n) as [[t s]|]; [|easy]. destruct choice_cases eqn:E; [|easy].
      injection Heqo0 as <-. now apply (choice_cases_sound x Regular case t s).
  - intros t h s a _ Ha _. unfold left_open, row, get. now rewrite !lookup_empty, <- (seeL_id g Seen s).
Qed.
End Choices.

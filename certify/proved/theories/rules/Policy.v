(** "The policy: class". A hint lists places (stage, state, node) that play cannot leave. *)
From Exact Require Export Maps Sparse Seen.

Notation places := (table (table (table unit))).

Section Policy.
Variables (g : game) (c : controller).

Definition listed (at_stage : table (table unit)) (s : state) (n : node) : bool := has (row at_stage s) n.

(** Every place passes the test, and leads only to listed places, whatever the follower does. *)
Definition closed (ps : places) (test : nat -> state -> node -> bool) : bool :=
  forallb (fun e => listed (row ps (key (clock g 0))) (fst e) (first c (seeL g (fst e)))) (start g) &&
  all ps (fun stage by_state =>
    let t := stage_of_key stage in
    let later := row ps (key (clock g (S t))) in
    all by_state (fun s nodes => all nodes (fun n _ =>
      test t s n &&
      forallb (fun played => forallb (fun b => forallb
        (fun e => listed later (fst e) (link c n (fst played) (seeL g (fst e))))
        (onward g t (moves g s (fst played) b))) (actsF g (seeF g s))) (play c n)))).

Lemma chance_listed l a : 0 < chance l a -> exists p, In (a, p) l.
Proof.
  unfold chance. induction l as [|[b p] l IH]; autorewrite with reals; [lra|].
  destruct (Pos.eqb_spec b a) as [->|]; [simpl; eauto|]. intros. destruct IH; [lra|simpl; eauto].
Qed.

Theorem closed_sound ps test s h : closed ps test = true -> in_play g (policy_of c) s h ->
  test (clock g (length h)) s (node_at c h (seeL g s)) = true.
Proof.
  intros [Start Step]%andb_prop [Reached Time].
  assert (Open : forall t s n, listed (row ps (key t)) s n = true -> test t s n = true /\
    forall a p b s' q, In (a, p) (play c n) -> In b (actsF g (seeF g s)) -> In (s', q) (onward g t (moves g s a b)) ->
      listed (row ps (key (clock g (S t)))) s' (link c n a (seeL g s')) = true).
  { intros t s0 n (? & (nodes & (by_state & Ht & Hs)%lookup_row & Hn)%lookup_row & _)%passes_true.
    pose proof (all_lookup (all_lookup (all_lookup Step Ht) Hs) Hn) as [Test Leads]%andb_prop.
    rewrite stage_key in *. split; [easy|]. intros * Ha Hb Next. exact (every (every (every Leads Ha) Hb) Next). }
  apply Open. induction Reached as [s p Hs|s h a b s' p _ IH Ha [q Played]%chance_listed Hb Next].
  - exact (every Start Hs).
  - destruct (same_clock g _ _ (clock_clock g (length h))) as (Last & _ & Tick). simpl. rewrite <- Tick.
    eapply Open; [apply IH|exact Played|exact Hb|].
    + destruct horizon; simpl in *; [lia|easy].
    + unfold onward. rewrite Last. unfold is_last. destruct horizon as [T|]; [|exact Next].
      simpl in Time. destruct (Nat.leb_spec T (S (length h))); [lia|exact Next].
Qed.

(** A node plays a distribution over the actions on offer. *)
Definition plays_ok (u : view) (n : node) : bool :=
  forallb (fun e => mem (fst e) (actsL g u) && (0 <=? snd e)%Q) (play c n) && (weight_of (play c n) =? 1)%Q.

(** The one action that a node plays. *)
Definition sole_action (n : node) : option action :=
  match play c n with [(a, p)] => require (p =? 1)%Q; Some a | _ => None end.

Lemma sole_action_sound n a : sole_action n = Some a -> chance (play c n) = surely a.
Proof.
  unfold sole_action. destruct play as [|[b p] []]; try easy. intros H. unpack. extensionality b.
  unfold chance, surely. autorewrite with reals. rewrite Heqb0. lra.
Qed.

Context {G : proper g}.

Lemma plays_sound u n : plays_ok u n = true ->
  is_mix (actsL g u) (chance (play c n)) /\ forall f, expect (actsL g u) (chance (play c n)) f = mean (play c n) f.
Proof.
  intros [Each One]%andb_prop. unpack.
  assert (Entry : forall a p, In (a, p) (play c n) -> In a (actsL g u) /\ 0 <= Q2R p)
    by (intros a p H%(every Each); simpl in H; now unpack).
  assert (Mean : forall f, expect (actsL g u) (chance (play c n)) f = mean (play c n) f)
    by (intros f; apply mean_by_chance; [apply G|apply Entry]).
  repeat split; [| |easy].
  - intros a _. rewrite <- (lin_zero (mean (play c n))). apply mean_le. intros b p [_ ?]%Entry. destruct Pos.eqb; lra.
  - rewrite <- One, <- Mean. apply sum_ext. intros. lra.
Qed.

(** A leader that forgets must play like the [usual] node of its stage and state. A finite controller
    shows that it is Markov for ever only by being stationary. *)
Definition keeps_class (k : class) (usual : table (table node)) (t : nat) (s : state) (n : node) : bool :=
  let like t := same_sum (play c n) (play c (get xH (row usual (key t)) s)) in
  plays_ok (seeL g s) n &&
  (if deterministic k then passes (sole_action n) (fun _ => true) else true) &&
  match remembers k with History => true | Markov => like t | Stationary => like O end.

Definition check_class (k : class) (ps : places) (usual : table (table node)) : bool :=
  closed ps (keeps_class k usual).

Theorem class_sound k ps usual : check_class k ps usual = true -> in_class g k (policy_of c).
Proof.
  intros Closed s h [[Plays Pure]%andb_prop Like]%(closed_sound _ _ _ _ Closed)%andb_prop. split; [|split].
  - now apply plays_sound.
  - intros Det. rewrite Det in Pure. apply passes_true in Pure as (a & E%sole_action_sound & _).
    unfold policy_of. rewrite E. apply surely_pure.
  - intros h' a [_ Like']%(closed_sound _ _ _ _ Closed)%andb_prop Forgets _. unfold policy_of, chance.
    destruct (remembers k); [easy|rewrite Forgets in Like|];
      now rewrite (same_sum_mean _ _ _ Like), (same_sum_mean _ _ _ Like').
Qed.
End Policy.

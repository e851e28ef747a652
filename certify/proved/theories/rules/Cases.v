(** "Cases": a case analysis written as a flat list, each node followed by the subtrees of its children. *)
From Exact Require Export Numbers.

Section Cases.
Context {case step : Type}.

(** What a node shows about its case: perhaps a bound, and perhaps the cases that it splits into. *)
Variable visit : case -> step -> option (option Q * option (list case)).

(** [waiting] holds each open case with the bound that it inherits, and [worst] the largest of the
    leaves so far. *)
Fixpoint walk (waiting : list (case * Q)) (worst : option Q) (nodes : list step) : option Q :=
  match nodes, waiting with
  | [], [] => worst
  | n :: nodes, (c, inherited) :: waiting =>
    let? (own, children) := visit c n in
    let u := match own with Some u => qmin u inherited | None => inherited end in
    match children with
    | Some children => walk (map (fun c => (c, u)) children ++ waiting) worst nodes
    | None => walk waiting (Some (match worst with Some w => qmax w u | None => u end)) nodes
    end
  | _, _ => None
  end.

Definition bound_of_cases (root : case) (known : Q) (nodes : list step) : option Q :=
  walk [(root, known)] None nodes.

(** Fix a policy, which is worth [w] and lies [inside] some cases. *)
Variables (w : R) (inside : case -> Prop).
Hypothesis Visit : forall c n own children, inside c -> visit c n = Some (own, children) ->
  (forall u, own = Some u -> w <= Q2R u) /\ (forall l, children = Some l -> Exists inside l).

(** The policy is always in a waiting case, or in a leaf that has been counted. *)
Lemma walk_sound nodes : forall waiting worst u, walk waiting worst nodes = Some u ->
  Exists (fun e => inside (fst e) /\ w <= Q2R (snd e)) waiting \/ (exists v, worst = Some v /\ w <= Q2R v) ->
  w <= Q2R u.
Proof.
  induction nodes as [|n nodes IH]; intros [|[c inherited] waiting] worst u; simpl; try easy.
  { intros -> [[]%Exists_nil|(v & [= ->] & ?)]. easy. }
  destruct (visit c n) as [[own children]|] eqn:Visited; [|easy].
  set (least := match own with Some u => qmin u inherited | None => inherited end).
  intros Walk [[[Inside Inherited]|Later]%Exists_cons|(v & -> & Counted)].
  - destruct (Visit _ _ _ _ Inside Visited) as [Own Split].
    assert (w <= Q2R least) by (unfold least; destruct own; [rewrite qmin_R; apply Rmin_glb|]; auto).
    destruct children as [l|]; apply (IH _ _ _ Walk).
    + left. apply Exists_app. left. apply Exists_map. eapply Exists_impl; [|now apply Split]. easy.
    + right. eexists. split; [easy|]. destruct worst; [|easy]. rewrite qmax_R. apply Rmax_Rle. now right.
  - destruct children; apply (IH _ _ _ Walk); left; [apply Exists_app; now right|easy].
  - destruct children; apply (IH _ _ _ Walk); right; eexists; (split; [easy|]); [easy|].
    rewrite qmax_R. apply Rmax_Rle. now left.
Qed.

Theorem cases_sound root known nodes u : inside root -> w <= Q2R known ->
  bound_of_cases root known nodes = Some u -> w <= Q2R u.
Proof. intros Inside Known Walk. apply (walk_sound _ _ _ _ Walk). left. now constructor. Qed.
End Cases.

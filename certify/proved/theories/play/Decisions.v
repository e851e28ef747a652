(** The follower's decisions. After its history [h] it sees [o], and faces a measure on (state, leader's
    history): the product of chance, the discount and the leader's probabilities. The measure is never
    normalised, so a decision of probability 0 is no special case. *)
From Exact Require Export Value.

Section Decisions.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Implicit Types f : state -> history -> R.

Definition views : list view := nodup Pos.eq_dec (map (seeF g) (states g)).

Definition seen_as (o : view) f s hL : R := if Pos.eqb (seeF g s) o then f s hL else 0.

(** The integral of [f] over all that fits [h]; and over the part of that which looks like [o]. *)
Fixpoint over (h : history) f : R :=
  match h with
  | [] => mean (start g) (fun s => f s [])
  | (o, b) :: h => over h (seen_as o (carry g x (length h) b f))
  end.
Definition facing (h : history) (o : view) f : R := over h (seen_as o f).
Definition mass (h : history) (o : view) : R := facing h o (fun _ _ => 1).

Lemma over_cons o b h f : over ((o, b) :: h) f = facing h o (carry g x (length h) b f).
Proof. reflexivity. Qed.

#[export] Instance over_linear h : linear2 (over h).
Proof.
  induction h as [|[o b] h IH]; intros f f' c; simpl; [apply (mean_linear _)|].
  rewrite <- IH. apply lin2_ext. intros s hL. unfold seen_as.
  destruct Pos.eqb; [apply (carry_linear g x)|lra].
Qed.

#[export] Instance facing_linear h o : linear2 (facing h o).
Proof.
  intros f f' c. unfold facing. rewrite <- (over_linear h). apply lin2_ext.
  intros s hL. unfold seen_as. destruct Pos.eqb; lra.
Qed.

Lemma over_le h : forall f f',
  (forall s hL, In s (states g) -> length hL = length h -> f s hL <= f' s hL) -> over h f <= over h f'.
Proof.
  induction h as [|[o b] h IH]; intros f f' H; simpl.
  - apply mean_le. intros s p [Hs Hp]%(proper_start g G). split; [lra|auto].
  - apply IH. intros s hL _ Length. unfold seen_as. destruct Pos.eqb; [|lra].
    eapply Rle_trans; [apply (carry_near g x _ _ f f' 0); [lra|]|lra].
    intros. rewrite Rplus_0_r. apply H; simpl; auto.
Qed.

Lemma facing_le h o f f' :
  (forall s hL, In s (states g) -> seeF g s = o -> length hL = length h -> f s hL <= f' s hL) ->
  facing h o f <= facing h o f'.
Proof. intros H. apply over_le. intros. unfold seen_as. destruct (Pos.eqb_spec (seeF g s) o); auto. lra. Qed.

Lemma facing_ext h o f f' :
  (forall s hL, In s (states g) -> seeF g s = o -> length hL = length h -> f s hL = f' s hL) ->
  facing h o f = facing h o f'.
Proof. intros H. apply Rle_antisym; apply facing_le; intros; rewrite H; auto; lra. Qed.

Lemma facing_const h o c : facing h o (fun _ _ => c) = c * mass h o.
Proof. apply (lin2_const _). Qed.

Lemma mass_nonneg h o : 0 <= mass h o.
Proof. rewrite <- (lin2_zero (facing h o)). apply facing_le. intros. lra. Qed.

Lemma facing_bounded h o f C : (forall s hL, Rabs (f s hL) <= C) -> Rabs (facing h o f) <= C * mass h o.
Proof.
  intros H. apply abs_le. rewrite Ropp_mult_distr_l, <- !facing_const.
  split; apply facing_le; intros s hL _ _ _; specialize (H s hL); apply abs_le in H; lra.
Qed.

Lemma over_views h f : over h f = sum views (fun o => facing h o f).
Proof.
  unfold facing. rewrite <- (lin2_sum (over h)).
  assert (E : forall s hL, In s (states g) -> sum views (fun o => seen_as o f s hL) = f s hL).
  { intros s hL Hs. apply (sum_single _ _ (fun _ => f s hL)); [apply NoDup_nodup|].
    now apply nodup_In, in_map. }
  apply Rle_antisym; apply over_le; intros; rewrite E; auto; lra.
Qed.

Lemma mass_unseen h o : ~ In o views -> mass h o = 0.
Proof.
  intros Unseen. rewrite <- (lin2_zero (facing h o)). apply facing_ext.
  intros s _ Hs <- _. destruct Unseen. now apply nodup_In, in_map.
Qed.

Lemma mass_next h o b : sum views (mass ((o, b) :: h)) <= factor g (length h) * mass h o.
Proof.
  unfold mass at 1. rewrite <- over_views, over_cons, <- facing_const. apply facing_le. intros s hL _ _ _.
  eapply Rle_trans; [apply (carry_near g x _ _ _ (fun _ _ => 0) 1); intros; lra|].
  rewrite (lin2_zero (fun f => carry g x _ b f s hL)). lra.
Qed.

(** A player's reward when the follower plays [b], and then [later o'] for each next view [o']. *)
Definition gain (p : player) (h : history) (o : view) (b : action) (later : view -> R) : R :=
  facing h o (reward g x p b) + sum views later.

Lemma gain_near p h o b later later' c : 0 <= c ->
  (forall o', In o' views -> later o' <= later' o' + c * mass ((o, b) :: h) o') ->
  gain p h o b later <= gain p h o b later' + factor g (length h) * c * mass h o.
Proof.
  intros Hc H%sum_le. rewrite (sum_linear _) in H. pose proof (mass_next h o b).
  unfold gain. change (sum views (fun a => mass ((o, b) :: h) a)) with (sum views (mass ((o, b) :: h))) in H. nra.
Qed.

Lemma gain_facing p h o b f : gain p h o b (fun o' => facing ((o, b) :: h) o' f) =
  facing h o (fun s hL => reward g x p b s hL + carry g x (length h) b f s hL).
Proof. unfold gain. now rewrite <- over_views, (lin2_add (facing h o)). Qed.

(** Bellman's equation at a decision. The follower acts as it would after [k], which need not be [h]. *)
Lemma facing_value p y W h k o : is_value g x p y W -> length k = length h ->
  facing h o (W k) = expect (actsF g o) (y k o)
    (fun b => gain p h o b (fun o' => facing ((o, b) :: h) o' (W ((o, b) :: k)))).
Proof.
  intros [_ Bellman] Length. unfold expect.
  erewrite sum_ext by (intros; rewrite gain_facing, <- (lin2_scale (facing h o)); reflexivity).
  rewrite <- (lin2_sum (facing h o)). apply facing_ext. intros s hL _ <- _. now rewrite Bellman, <- Length.
Qed.

(** Figures that are bounded for each unit of mass. *)
Definition modest (v : history -> view -> R) : Prop :=
  exists C, 0 <= C /\ forall h o, Rabs (v h o) <= C * mass h o.

Lemma value_modest p y W : is_value g x p y W -> modest (fun h o => facing h o (W h)).
Proof. intros [(C & HC & H) _]. exists C. split; [easy|]. intros. now apply facing_bounded. Qed.

Lemma modest_gap v v' : modest v -> modest v' ->
  exists C, 0 <= C /\ forall h o, v h o <= v' h o + C * mass h o.
Proof.
  intros (C & HC & H) (C' & HC' & H'). exists (C + C'). split; [lra|]. intros h o.
  specialize (H h o). specialize (H' h o). apply abs_le in H, H'. lra.
Qed.

(** The follower's choices fix the values. *)
Lemma choices_fix_values p (choice : history -> view -> action) v v' : modest v -> modest v' ->
  (forall h o, v h o = gain p h o (choice h o) (v ((o, choice h o) :: h))) ->
  (forall h o, v' h o = gain p h o (choice h o) (v' ((o, choice h o) :: h))) ->
  forall h o, v h o <= v' h o.
Proof.
  intros M M' E E' h o.
  apply (errors_fade g (fun t c => forall h o, length h = t -> v h o <= v' h o + c * mass h o))
    with (t := length h) (w := mass h o); [| |auto].
  - destruct (modest_gap v v' M M') as (C & ? & ?). eauto.
  - intros t c Hc Later k o' <-. rewrite E, E'. apply gain_near; auto.
Qed.
End Decisions.

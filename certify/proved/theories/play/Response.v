(** The best response that the leader likes most. It exists, it is pure, and it is best at every
    decision, on its own path or off it. Every rule is proved of it, which bounds all the others. *)
From Exact Require Export Decisions.

Definition pure (choice : history -> view -> action) : policy := fun h v => surely (choice h v).

Section Response.
Variables (g : game) (x : policy).
Context {G : proper g} {X : leader_policy g x}.
Notation facing := (facing g x).
Notation mass := (mass g x).
Notation gain := (gain g x).

Record response := {
  reply : history -> view -> action;
  gets : player -> history -> state -> history -> R;
  (* [val Follower] and [val Leader] are V and W of the specification. *)
  val p h o := facing h o (gets p h);
  reply_legal : forall h o, In (reply h o) (actsF g o);
  gets_value : forall p, is_value g x p (pure reply) (gets p);
  reply_best : forall h o b, In b (actsF g o) ->
    lex_le (gain Follower h o b (val Follower ((o, b) :: h))) (gain Leader h o b (val Leader ((o, b) :: h)))
           (val Follower h o) (val Leader h o) }.

Lemma pure_policy choice : (forall h o, In (choice h o) (actsF g o)) -> follower_policy g (pure choice).
Proof. intros H h o. apply surely_mix; [apply G|easy]. Qed.

Lemma pure_value choice p W h o : In (choice h o) (actsF g o) -> is_value g x p (pure choice) W ->
  facing h o (W h) =
  gain p h o (choice h o) (fun o' => facing ((o, choice h o) :: h) o' (W ((o, choice h o) :: h))).
Proof.
  intros Legal Value. rewrite (facing_value g x p _ W h h o Value) by easy.
  unfold pure. now rewrite expect_surely by (easy || apply G).
Qed.

Theorem response_exists : inhabited response.
Proof.
  set (stage (d : history * view) := length (fst d)). set (size (d : history * view) := mass (fst d) (snd d)).
  set (worth p (d : history * view) b f := gain p (fst d) (snd d) b (fun o' => f ((snd d, b) :: fst d, o'))).
  assert (Size : forall d, 0 <= size d) by (intros; now apply mass_nonneg).
  destruct (spanned_size g stage size Size) as [Size' Bounded].
  assert (Gain : forall p, is_gain (rate g) (fun d => span g (stage d) * size d) (worth p)).
  { intros p. apply (gain_by_stages g); [easy| |].
    - destruct (reward_bounded g x) as (K & HK & H). exists K. split; [easy|]. intros [h o] b.
      unfold worth, Decisions.gain. rewrite sum_zero, Rplus_0_r by easy. now apply facing_bounded.
    - intros [h o] b c f f' Hc H. apply (gain_near g x); [easy|]. intros o' _. now apply H. }
  destruct (lexicographic_best _ (proj1 (rate_facts g)) _ Size' (fun d => actsF g (snd d))
    (worth Follower) (worth Leader)) as (v & u & best & Bv%Bounded & Bu%Bounded & Best); auto.
  { intros. apply G. }
  set (choice h o := best (h, o)). set (solved p h o := match p with Follower => v | Leader => u end (h, o)).
  assert (Legal : forall h o, In (choice h o) (actsF g o)) by (intros h o; apply (Best (h, o))).
  destruct (value_exists g x Leader _ (pure_policy _ Legal)) as [WL HL].
  destruct (value_exists g x Follower _ (pure_policy _ Legal)) as [WF HF].
  set (W p := match p with Leader => WL | Follower => WF end).
  assert (Value : forall p, is_value g x p (pure choice) (W p)) by now intros [].
  assert (Same : forall p, (fun h o => facing h o (W p h)) = solved p).
  { intros p. extensionality h. extensionality o.
    assert (modest g x (solved p)).
    { destruct p; [destruct Bu as (C & ? & B)|destruct Bv as (C & ? & B)];
        exists C; (split; [easy|]); intros k o'; apply (B (k, o')). }
    assert (forall h o, solved p h o = gain p h o (choice h o) (solved p ((o, choice h o) :: h))).
    { intros k o'. symmetry. destruct p; apply (Best (k, o')). }
    pose proof (value_modest g x _ _ _ (Value p)). pose proof (fun h o => pure_value _ _ _ h o (Legal h o) (Value p)).
    apply Rle_antisym.
    - now apply (choices_fix_values g x p choice (fun h o => facing h o (W p h))).
    - now apply (choices_fix_values g x p choice _ (fun h o => facing h o (W p h))). }
  constructor. apply (Build_response choice W Legal Value). intros h o b Hb.
  pose proof (fun p h => equal_f (Same p) h) as E. pose proof (fun p => equal_f (E p h) o) as E'.
  cbv beta zeta in *. rewrite !E, !E'. now apply (Best (h, o)).
Qed.

Variable P : response.
Notation V := (val P Follower).
Notation U := (val P Leader).

(** What the whole game is worth to a player. *)
Definition outcome (p : player) : R := mean (start g) (fun s => gets P p [] s []).

Lemma outcome_views p : outcome p = sum (views g) (val P p []).
Proof. apply (over_views g x [] (gets P p [])). Qed.

Lemma val_modest p : modest g x (val P p).
Proof. apply (value_modest g x _ _ _ (gets_value P p)). Qed.

Lemma val_massless p h o : mass h o = 0 -> val P p h o = 0.
Proof. intros Zero. destruct (val_modest p) as (C & _ & H). specialize (H h o). apply abs_le in H. nra. Qed.

Lemma val_reply p h o : val P p h o = gain p h o (reply P h o) (val P p ((o, reply P h o) :: h)).
Proof. apply (pure_value (reply P)); [apply reply_legal|apply gets_value]. Qed.

Lemma gets_reply p hF s hL : let b := reply P hF (seeF g s) in
  gets P p hF s hL = reward g x p b s hL + carry g x (length hF) b (gets P p ((seeF g s, b) :: hF)) s hL.
Proof.
  rewrite (proj2 (gets_value P p)). unfold step, pure. now rewrite expect_surely by (apply reply_legal || apply G).
Qed.

Lemma no_better_action h o b : In b (actsF g o) -> gain Follower h o b (V ((o, b) :: h)) <= V h o.
Proof. intros Hb. destruct (reply_best P h o b Hb); lra. Qed.

(** No policy gets the follower more than V, not even one that acts as if its history were [k]. *)
Theorem no_better_policy y W : follower_policy g y -> is_value g x Follower y W ->
  forall h k o, length k = length h -> facing h o (W k) <= V h o.
Proof.
  intros Y Value h k o Length.
  apply (errors_fade g (fun t c => forall h k o, length h = t -> length k = t ->
    facing h o (W k) <= V h o + c * mass h o)) with (t := length h) (w := mass h o); [| |auto]; clear h k o Length.
  - destruct Value as [(C & HC & B) _], (val_modest Follower) as (C' & HC' & B').
    exists (C + C'). split; [lra|]. intros _ h k o _ _.
    pose proof (facing_bounded g x h o _ _ (B k)) as B1. specialize (B' h o). apply abs_le in B1, B'. lra.
  - intros t c Hc Later h k o <- Length. rewrite (facing_value g x _ _ _ _ _ _ Value Length).
    apply (expect_at_most _ _ (Y _ _)). intros b Hb%(no_better_action h) _.
    eapply Rle_trans; [apply (gain_near g x _ _ _ _ _ (V ((o, b) :: h)) c Hc)|lra].
    intros. apply Later; simpl; auto.
Qed.

(** A policy that gets V plays only best actions, and gets V again after each of them. *)
Lemma optimality_is_inherited y W h o b : follower_policy g y -> is_value g x Follower y W ->
  V h o <= facing h o (W h) -> In b (actsF g o) -> 0 < y h o b ->
  gain Follower h o b (V ((o, b) :: h)) = V h o /\
  forall o', In o' (views g) -> V ((o, b) :: h) o' <= facing ((o, b) :: h) o' (W ((o, b) :: h)).
Proof.
  intros Y Value Optimal Hb Played.
  set (earns b := gain Follower h o b (fun o' => facing ((o, b) :: h) o' (W ((o, b) :: h)))).
  assert (Each : forall b o', facing ((o, b) :: h) o' (W ((o, b) :: h)) <= V ((o, b) :: h) o')
    by (intros; now apply (no_better_policy y)).
  assert (Below : forall b, earns b <= gain Follower h o b (V ((o, b) :: h)))
    by (intros; now apply Rplus_le_compat_l, sum_le).
  assert (Tight : y h o b * V h o <= y h o b * earns b).
  { apply (sum_tight (actsF g o) (fun b => y h o b * earns b) (fun b => y h o b * V h o)); [| |easy].
    - intros c Hc. apply Rmult_le_compat_l; [now apply Y|].
      pose proof (no_better_action h o c Hc). specialize (Below c). lra.
    - rewrite (facing_value g x _ _ _ h h o Value eq_refl) in Optimal.
      rewrite sum_scale_r, (proj2 (Y h o)), Rmult_1_l. exact Optimal. }
  apply Rmult_le_reg_l in Tight; [|easy]. pose proof (no_better_action h o b Hb). specialize (Below b).
  split; [lra|]. apply sum_tight; [auto|]. unfold earns, Decisions.gain in *. lra.
Qed.

(** And it gives the leader no more than U. *)
Theorem no_better_tie y WF WL : follower_policy g y ->
  is_value g x Follower y WF -> is_value g x Leader y WL ->
  forall h o, V h o <= facing h o (WF h) -> facing h o (WL h) <= U h o.
Proof.
  intros Y VF VL h o Optimal.
  apply (errors_fade g (fun t c => forall h o, length h = t -> V h o <= facing h o (WF h) ->
    facing h o (WL h) <= U h o + c * mass h o)) with (t := length h) (w := mass h o); [| |auto]; clear h o Optimal.
  - destruct (modest_gap g x _ _ (value_modest g x _ _ _ VL) (val_modest Leader)) as (C & ? & ?). eauto.
  - intros t c Hc Later h o <- Optimal. rewrite (facing_value g x _ _ _ h h o VL eq_refl).
    apply (expect_at_most _ _ (Y _ _)). intros b Hb Played.
    destruct (optimality_is_inherited y WF h o b) as [Tie Next]; auto.
    eapply Rle_trans; [apply (gain_near g x _ _ _ _ _ (U ((o, b) :: h)) c Hc); auto|].
    destruct (reply_best P h o b Hb); lra.
Qed.

(** * In the words of the statement *)
Lemma reply_policy : follower_policy g (pure (reply P)).
Proof. apply pure_policy, reply_legal. Qed.

Theorem reply_worth p : worth g (pay p) x (pure (reply P)) (outcome p).
Proof. apply (value_worth g x p _ reply_policy), gets_value. Qed.

Lemma worth_by_views p y w : follower_policy g y -> worth g (pay p) x y w ->
  exists W, is_value g x p y W /\ w = sum (views g) (fun o => facing [] o (W [])).
Proof.
  intros Y Worth. destruct (value_exists g x p y Y) as [W Value]. exists W. split; [easy|].
  rewrite <- (over_views g x). apply (worth_unique _ _ _ _ _ _ Worth), (value_worth g x); easy.
Qed.

Theorem reply_is_best : best_response g x (pure (reply P)).
Proof.
  split; [apply reply_policy|]. exists (outcome Follower). split; [apply (reply_worth Follower)|].
  intros y w Y (W & Value & ->)%(worth_by_views Follower); [|easy].
  rewrite outcome_views. apply sum_le. intros. now apply (no_better_policy y).
Qed.

Theorem reply_is_kindest : at_most g x (outcome Leader).
Proof.
  intros y w (Y & v & (WF & VF & ->)%(worth_by_views Follower) & Best) (WL & VL & ->)%(worth_by_views Leader);
    try easy.
  specialize (Best _ _ reply_policy (reply_worth Follower)). rewrite outcome_views in *.
  apply sum_le. intros o Ho. apply (no_better_tie y WF); auto. revert o Ho.
  apply sum_tight; [|easy]. intros. now apply (no_better_policy y).
Qed.
End Response.

Arguments reply {g x}.
Arguments gets {g x}.
Arguments val {g x}.
Arguments outcome {g x}.
Arguments reply_legal {g x}.
Arguments reply_best {g x}.
Arguments gets_value {g x}.

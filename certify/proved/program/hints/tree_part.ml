(** The part [tree]: number the histories that it names, unroll the follower's, and read its rows and nodes. *)

open Reading
open Context

type sequence = (Native.positive * Native.positive) option

(** One player's histories so far. *)
type numbering = {
  acts : Native.positive -> Native.positive list;
  numbers : (sequence * Native.positive, Native.positive) Hashtbl.t;
  mutable places : Proved.place Proved.PositiveMap.t;
}

let numbering acts = { acts; numbers = Hashtbl.create 64; places = empty }
let place player = Proved.place_in player.places
let menu player i = player.acts (place player i).observed

let history player parent observed =
  match Hashtbl.find_opt player.numbers (parent, observed) with
  | Some i -> i
  | None ->
    let i = positive (Hashtbl.length player.numbers + 1) in
    let depth = Proved.length_of player.places parent
    and chosen = Proved.last_choice player.acts player.places parent in
    Hashtbl.add player.numbers (parent, observed) i;
    player.places <- add i { Proved.parent; observed; depth; chosen } player.places;
    i

type unrolling = {
  leader : numbering;
  follower : numbering;
  after : (sequence, Native.positive list) Hashtbl.t;
  mutable unrolled : Proved.unrolled Proved.PositiveMap.t;
}

let so_far u roots =
  { Proved.of_leader = u.leader.places; of_follower = u.follower.places; unrolling = u.unrolled; roots }

(** Make the follower's histories that come straight after a sequence. What has weight 0 still fits. *)
let unroll cx u (f : sequence) =
  if not (Hashtbl.mem u.after f) then begin
    let arrive by_view ((s, l), c) =
      let j = history u.leader l (cx.game.seeL s) in
      let add_weight row = add j (Option.fold ~none:c ~some:(Proved.qadd c) (Proved.lookup j row)) row in
      update (cx.game.seeF s) (update s add_weight) by_view in
    let child (view, by_state) =
      let i = history u.follower f view in
      let fits (s, row) = List.map (fun (j, c) -> ((s, j), rational (fraction c))) (Proved.entries row) in
      u.unrolled <- add i { Proved.fits = List.concat_map fits (Proved.entries by_state); children = empty } u.unrolled;
      i in
    let next =
      List.map child (Proved.entries (List.fold_left arrive empty (Proved.arrivals cx.game (so_far u []) f))) in
    Hashtbl.add u.after f next;
    let note (i, b) =
      let own = Proved.unrolled_at (so_far u []) i in
      u.unrolled <- add i { own with children = add b next own.children } u.unrolled in
    Option.iter note f
  end

(** Reads a table of histories, and gives the readers of an index into it and of a sequence. *)
let listed cx player json make =
  let entries = Array.of_list (array json) and count = ref 0 in
  let numbers = Array.make (Array.length entries) (positive 1) in
  let at json = numbers.(index !count json) in
  let sequence : _ -> sequence = function
    | Json.Null -> None
    | json -> let i, a = two json in Some (at i, action cx (menu player (at i)) (text a)) in
  let read entry =
    let before, seen = two entry in
    numbers.(!count) <- make (sequence before) (text seen);
    incr count in
  Array.iter read entries;
  (at, sequence)

(** Whole multipliers, times their common denominator. *)
let multipliers rows json : Proved.multipliers =
  let given = List.map (fun entry -> let row, y = two entry in (key (index rows row), number y)) (array json) in
  let widen scale (_, (y : Q.t)) = if Z.sign (Z.rem scale y.den) = 0 then scale else Z.lcm scale y.den in
  let scale = List.fold_left widen Z.one given and whole z = rational (Q.of_bigint z) in
  { scale = whole scale;
    by_row = List.map (fun (k, (y : Q.t)) -> (k, whole (Z.mul y.num (Z.divexact scale y.den)))) given }

let read cx ~version json : Proved.tree_proof =
  if cx.horizon = None then Json.reject "a tree needs a finite horizon";
  only [ "leader"; "follower"; "rows"; "nodes" ] json;
  let u =
    { leader = numbering cx.game.actsL; follower = numbering cx.game.actsF; after = Hashtbl.create 64; unrolled = empty } in
  let of_leader parent seen = history u.leader parent (Names.member cx.named.leader_views "seen" seen) in
  let of_follower parent seen =
    unroll cx u parent;
    match Option.bind (Names.find cx.named.follower_views seen)
      (fun v -> Hashtbl.find_opt u.follower.numbers (parent, v)) with
    | Some i -> i
    | None -> Json.reject "the follower cannot see %S there" seen in
  let leader_at, leader_sequence = listed cx u.leader (field "leader" json) of_leader in
  let at, sequence = listed cx u.follower (field "follower" json) of_follower in
  let played json =
    match sequence json with
    | Some pair -> unroll cx u (Some pair); pair
    | None -> Json.reject "the row needs an action, not the empty sequence" in
  let row json : Proved.row_name =
    match array json with
    | [ Text "flow"; f; j ] -> Flow (sequence f, leader_at j)
    | [ Text "split"; i; l ] -> Split (at i, leader_sequence l)
    | [ Text "carry"; i ] -> Tell (at i, at i)
    | [ Text "tell"; i; k ] -> Tell (at i, at k)
    | [ Text "deviate"; f; ib ] -> let i, b = played ib in Deviate (sequence f, i, b)
    | [ Text "obey"; ib ] -> let i, b = played ib in Obey (i, b)
    | [ Text "gain"; i ] -> List.iter (fun b -> unroll cx u (Some (at i, b))) (menu u.follower (at i)); Gain (at i)
    | [ Text "floor"; f; i ] -> Floor (sequence f, at i)
    | [ Text "ceiling"; i ] -> Ceiling (at i)
    | [ Text "cut"; i; w ] -> Cut (at i, rational (nonnegative w))
    | _ -> Json.reject "not a row" in
  let facts = List.mapi (fun k json -> (key k, row json)) (array (field "rows" json)) in
  let rows = List.length facts in
  let node json : Proved.tree_node =
    let commit = if version >= 2 then optional "commit" json else None in
    only [ "multipliers"; (if commit = None then "branch" else "commit") ] json;
    { dual = Option.map (multipliers rows) (optional "multipliers" json);
      branch = (match (commit, optional "branch" json) with
        | Some j, _ -> Commit (leader_at j)
        | None, Some i -> Branch (at i)
        | None, None -> NoBranch) } in
  unroll cx u None;
  { tree_histories = so_far u (Hashtbl.find u.after None); facts;
    tree_nodes = List.map node (array (field "nodes" json)) }

(** The parts [pairs] and [choices]. *)

open Reading
open Context

let pairs cx json =
  staged cx json (fun ~last:_ _ json ->
    let sorted = Array.of_list (List.sort (fun (_, f) (_, f') -> Q.compare f f') (List.map pair (array json))) in
    let rec balanced from until : Proved.pairs =
      if from = until then Tip
      else
        let middle = (from + until) / 2 in
        let l, f = sorted.(middle) in
        if middle > 0 && Q.equal f (snd sorted.(middle - 1)) then
          Json.reject "two pairs have the same value for the follower";
        Fork (balanced from middle, rational l, rational f, balanced (middle + 1) until) in
    balanced 0 (Array.length sorted))

(** The one policy that a case leaves. A stationary leader's nodes are numbered like their states. *)
let whole_policy cx (k : Proved.class0) case : Proved.controller_tables =
  let stationary = k.remembers = Stationary and nodes = Hashtbl.create 64 in
  let node t s =
    if stationary then s
    else begin
      if not (Hashtbl.mem nodes (t, s)) then Hashtbl.add nodes (t, s) (positive (Hashtbl.length nodes + 2));
      Hashtbl.find nodes (t, s)
    end in
  let t_play = ref empty and t_link = ref empty in
  let visit meet (t, s) =
    match Proved.left_open cx.game k case (Native.nat t) s with
    | [ a ] when not (Proved.has !t_play (node t s)) ->
      let follow (s', _) = meet (tick cx t, s'); (s', node (t + 1) s') in
      let links = List.concat_map (fun b -> List.map follow (onward cx t s a b)) (cx.game.actsF s) in
      t_play := add (node t s) [ (a, rational Q.one) ] !t_play;
      t_link := add (node t s) (table [ (a, table links) ]) !t_link
    | [ _ ] -> ()
    | _ -> Json.reject "play can arrive at a choice that is still open" in
  explore (List.map (fun (s, _) -> (0, s)) cx.game.start) visit;
  { t_first = table (List.map (fun (s, _) -> (s, node 0 s)) cx.game.start); t_play = !t_play; t_link = !t_link }

let by_value cx k case values : Proved.evidence =
  let tables = whole_policy cx k case in
  let c = Proved.controller_of tables in
  let stated = Policy_hints.stated cx ~nodes:cx.named.states ~values ~mixed:None in
  ByValue (tables, fst (Policy_hints.places cx c ~stationary:false), Policy_hints.beliefs cx c stated)

let choices cx (k : Proved.class0) json =
  if cx.hidden || not (k.deterministic && Proved.has_slots cx.game k) then
    Json.reject "they bound only a deterministic leader that is stationary, or Markov at a finite horizon";
  let slot json =
    let stage, name = two json in
    let t =
      match (k.remembers, cx.horizon) with
      | Markov, Some stages -> index stages stage
      | _ -> if stage = Null then 0 else Json.reject "a stationary leader's choice has no stage" in
    (Native.nat t, state cx (text name)) in
  let waiting = ref [ empty ] in (* the cases still to come, as the checker will meet them *)
  let node json : Proved.choice_node =
    only [ "bounds"; "branch"; "values" ] json;
    let case, later =
      match !waiting with case :: later -> (case, later) | [] -> Json.reject "a node belongs to no branch" in
    let slot = Option.map slot (optional "branch" json) in
    let below = Option.bind slot (fun (t, s) -> Proved.choice_cases cx.game k case t s) in
    waiting := Option.value below ~default:[] @ later;
    match (optional "values" json, optional "bounds" json) with
    | Some _, Some _ -> Json.reject "a node has both values and bounds"
    | Some values, None -> { shown = Some (by_value cx k case values); slot }
    | None, bounds ->
      { shown = Option.map (fun json -> Proved.ByBounds (Bounds_part.bounds cx ~joint:false json)) bounds; slot } in
  List.map node (array json)

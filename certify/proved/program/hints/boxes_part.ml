(** The part [boxes]. *)

open Reading
open Context

let read cx (k : Proved.class0) json : Proved.boxes =
  if not (Proved.has_slots cx.game k) then Json.reject "they bound only a stationary leader, or a Markov one at a finite horizon";
  only [ "places"; "lines"; "nodes" ] json;
  let place json =
    match array json with
    | [ stage; name; low; high ] ->
      let t =
        match cx.horizon with
        | Some stages -> index stages stage
        | None -> if stage = Null then 0 else Json.reject "at an infinite horizon a place has no stage" in
      ((key t, state cx (text name)), (exact low, exact high))
    | _ -> Json.reject "a list of 4 is expected" in
  let box_places = List.map place (array (field "places" json)) in
  let spots = Array.of_list (List.map fst box_places) and lines = array (field "lines" json) in
  let count = List.length lines in
  let line_key json = key (index count json) in
  let term json =
    match array json with
    | c :: factors -> (exact c, List.map line_key factors)
    | [] -> Json.reject "a term is empty" in
  let terms json = List.map term (array json) in
  let kind (_, s) name actions : Proved.line_kind =
    let lead json = action cx (cx.game.actsL s) (text json) and follow json = action cx (cx.game.actsF s) (text json) in
    match (name, actions) with
    | "mix", [ a ] -> LineMix (lead a)
    | "reply", [ b ] -> LineReply (follow b)
    | "value", [] -> LineValue
    | "visits", [] -> LineVisits
    | "mixes", [] -> LineMixes
    | "replies", [] -> LineReplies
    | "regret", [ b ] -> LineRegret (follow b)
    | "obeys", [ b ] -> LineObeys (follow b)
    | "flow", [] -> LineFlow
    | "pure", [ a; other ] -> LinePure (lead a, lead other)
    | _ -> Json.reject "%S with %d actions is not a kind of line" name (List.length actions) in
  let line json =
    match array json with
    | [ Text "sum"; listed ] -> Proved.Inr (terms listed)
    | name :: position :: actions ->
      let spot = spots.(index (Array.length spots) position) in
      Proved.Inl (spot, kind spot (text name) actions)
    | _ -> Json.reject "a line is too short" in
  let node json : Proved.box_node =
    only [ "terms"; "branch" ] json;
    { box_terms = Option.map terms (optional "terms" json); branches_on = Option.map line_key (optional "branch" json) } in
  { box_places; box_lines = List.map line lines; box_nodes = List.map node (array (field "nodes" json)) }

(** A certificate's proof, with the hints that the proved checker wants beside it. *)

open Reading

let parts_of_1 = [ "values"; "units"; "bounds"; "tree"; "pairs"; "choices" ]
let new_in_2 = [ "beliefs"; "joint"; "boxes" ]

let units json =
  let l, f = pair json in
  if Q.sign l <= 0 || Q.sign f <= 0 then Json.reject "units must be positive";
  (rational l, rational f)

let read ~version game (policy : Document.policy) (claim : Proved.claim) json : Proved.proof =
  only (if version >= 2 then parts_of_1 @ new_in_2 else parts_of_1) json;
  let cx = Context.of_game game and c = Proved.controller_of policy.controller in
  let part key read = Option.map (fun json -> step key (fun () -> read json)) (optional key json) in
  let reachable, usual_nodes = Policy_hints.places cx c ~stationary:(claim.leader.remembers = Stationary) in
  let values = Option.value (optional "values" json) ~default:(Object []) in
  let stated = Policy_hints.stated cx ~nodes:policy.nodes ~values ~mixed:(optional "beliefs" json) in
  let follower_beliefs = Policy_hints.beliefs cx c stated in
  let part_units = part "units" units in
  let cx = match part_units with Some (l, f) -> { cx with game = Proved.in_units cx.game l f } | None -> cx in
  let joint = part "joint" (Bounds_part.joint cx) in
  { reachable;
    usual_nodes;
    follower_beliefs;
    part_units;
    part_joint = Option.value joint ~default:Proved.no_stages;
    part_bounds = part "bounds" (Bounds_part.bounds cx ~joint:(Option.is_some joint));
    part_tree = part "tree" (Tree_part.read cx ~version);
    part_pairs = part "pairs" (Deterministic_part.pairs cx);
    part_choices = part "choices" (Deterministic_part.choices cx claim.leader);
    part_boxes = part "boxes" (Boxes_part.read cx claim.leader) }

type positive = Z.t
type nat = int

let positive z = if Z.sign z > 0 then z else Z.one
let multiply = Z.mul
let nat n = if n < 0 then invalid_arg "Native.nat" else n

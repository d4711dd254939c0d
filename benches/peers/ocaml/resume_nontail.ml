open Effect
open Effect.Deep

type _ Effect.t += Apply : int -> unit t

let rec apply_all n start =
  if n = 0 then start
  else (
    perform (Apply n);
    apply_all (n - 1) start)

let run size start =
  try apply_all size start with effect Apply x, k -> abs (x - (503 * continue k ()) + 37) mod 1009

let () =
  let size = int_of_string Sys.argv.(1) in
  let result = ref 0 in
  for _ = 1 to 1000 do
    result := run size !result
  done;
  Printf.printf "%d\n" !result

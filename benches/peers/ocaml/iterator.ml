open Effect
open Effect.Deep

type _ Effect.t += Emit : int -> unit t

let range first last =
  for n = first to last do
    perform (Emit n)
  done

let () =
  let sum = ref 0 in
  match range 0 (int_of_string Sys.argv.(1)) with
  | () -> Printf.printf "%d\n" !sum
  | effect Emit value, k ->
      sum := !sum + value;
      continue k ()

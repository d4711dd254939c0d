open Effect
open Effect.Deep

type _ Effect.t += Is_prime : int -> bool t

let rec sum_primes candidate limit sum =
  if candidate >= limit then sum
  else if perform (Is_prime candidate) then
    try sum_primes (candidate + 1) limit (sum + candidate)
    with effect Is_prime n, k -> continue k (n mod candidate <> 0 && perform (Is_prime n))
  else sum_primes (candidate + 1) limit sum

let () =
  match sum_primes 2 (int_of_string Sys.argv.(1)) 0 with
  | sum -> Printf.printf "%d\n" sum
  | effect Is_prime _, k -> continue k true

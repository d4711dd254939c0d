let report id lines =
  let text = Buffer.create 16 in
  for line = 0 to lines - 1 do
    Printf.bprintf text "report %d, line %d: %d\n" id line (line * line)
  done;
  Buffer.contents text

let () =
  let lines = int_of_string Sys.argv.(1) in
  let size = ref 0 in
  for id = 0 to 99 do
    size := !size + String.length (report id lines)
  done;
  Printf.printf "%d\n" !size

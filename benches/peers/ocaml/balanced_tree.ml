type colour = Red | Black
type tree = Leaf | Node of colour * tree * int * tree

let balance colour left key right =
  match (colour, left, key, right) with
  | Black, Node (Red, Node (Red, a, x, b), y, c), z, d
  | Black, Node (Red, a, x, Node (Red, b, y, c)), z, d
  | Black, a, x, Node (Red, Node (Red, b, y, c), z, d)
  | Black, a, x, Node (Red, b, y, Node (Red, c, z, d)) ->
      Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | _ -> Node (colour, left, key, right)

let rec insert_below tree (key : int) =
  match tree with
  | Leaf -> Node (Red, Leaf, key, Leaf)
  | Node (colour, left, here, right) ->
      if key < here then balance colour (insert_below left key) here right
      else if key > here then balance colour left here (insert_below right key)
      else tree

let insert tree key =
  match insert_below tree key with
  | Leaf -> Leaf
  | Node (_, left, here, right) -> Node (Black, left, here, right)

let rec sum = function Leaf -> 0 | Node (_, left, key, right) -> sum left + key + sum right

let () =
  let tree = ref Leaf in
  for i = 0 to int_of_string Sys.argv.(1) - 1 do
    tree := insert !tree (i * 7919 mod 1000003)
  done;
  Printf.printf "%d\n" (sum !tree)

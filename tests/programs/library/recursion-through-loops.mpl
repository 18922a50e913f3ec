"Array" use
"Owner" use
"String" use
"Variant" use
"control" use
"modules/line" use

# A Block may call itself at run time from inside any of the library's control words.
leaves: [depth:; depth 0 = [1] [0 3 [depth 1 - leaves +] times] if];
wide: [depth:; depth 0 = [1] [0 10 [depth 1 - wide +] times] if];
subsets: [n:; 1 n [i subsets +] times];
fib: [n:; n (0 [0] 1 [1] [n 1 - fib n 2 - fib +]) case];
countDown: [n:; n 0 > [n print n 1 - countDown] when];

Tree: [{weight: 1; children: [Tree] Owner Array;}];
build: [
  depth:;
  tree: Tree;
  depth @tree.@children.resize
  @tree.@children [child:; depth 1 - build @child.init] each
  @tree
];
weigh: [tree:; tree.weight new tree.children [.get weigh +] each];

Operand: [[Sum] Owner];
Expression: [(Int32 Operand) Variant];
Sum: [{left: Expression; right: Expression;}];
evaluate: [(0 [new] 1 [sum: .get; sum.left evaluate sum.right evaluate +]) swap .visit];

{} () {} [
  3 dynamic countDown
  (4 dynamic leaves 3 dynamic wide 6 dynamic subsets 15 dynamic fib 15 fib) line
  (4 dynamic build weigh) line

  sum: Sum;
  20 0 @sum.@left.assign
  22 0 @sum.@right.assign
  root: Expression;
  1 @root.setTag
  @sum 1 @root.get.init
  (root evaluate) line
] "main" exportFunction

# --- stdout
# 32181 1000 64 610 610
# 65
# 42

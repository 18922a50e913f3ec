# Builds, walks and frees many complete binary trees, while a large one stays alive. The size is
# the greatest depth.
#
# ARGS: 4
# TIMING: 15

"Owner" use
"String" use
"control" use
"size" use

# A tree is empty or owns a node, and frees it when it dies. The sample is in a Block, which is not
# looked at yet, because a node contains trees.
Tree: [[Node] Owner];
Node: [{left: Tree; right: Tree;}];

# (depth -- tree)
grow: [
  depth:;
  node: Node;
  depth 0 > [
    depth 1 - grow @node.!left
    depth 1 - grow @node.!right
  ] when
  tree: Tree;
  @node @tree.init
  @tree
];

# (tree -- count)
countNodes: [
  tree:;
  tree.valid? [tree.get.left countNodes tree.get.right countNodes + 1 +] [0] if
];

{argc: 0; argv: 0nx;} () {} [
  size: sizeArgument;
  lasting: size grow;
  size 4 / [
    depth: i 1 + 4 *;
    trees: 1 size depth - 4 + lshift;
    nodes: 0 trees [depth grow countNodes +] times;
    (trees " trees of depth " depth ": " nodes " nodes" LF) printList
  ] times
  ("the lasting tree: " lasting countNodes " nodes" LF) printList
] "main" exportFunction

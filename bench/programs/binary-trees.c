// The twin of binary-trees.mpl.

#include "size.h"

typedef struct Node {
  struct Node *left, *right;
} Node;

static Node *grow(int depth) {
  Node node = {NULL, NULL};
  if (depth > 0) {
    node.left = grow(depth - 1);
    node.right = grow(depth - 1);
  }
  Node *tree = malloc(sizeof *tree);
  *tree = node;
  return tree;
}

static int count_nodes(const Node *tree) {
  return tree ? count_nodes(tree->left) + count_nodes(tree->right) + 1 : 0;
}

static void destroy(Node *tree) {
  if (!tree) return;
  destroy(tree->right);
  destroy(tree->left);
  free(tree);
}

int main(int argc, char **argv) {
  int size = size_argument(argc, argv);
  Node *lasting = grow(size);
  for (int depth = 4; depth <= size; depth += 4) {
    int trees = 1 << (size - depth + 4);
    int nodes = 0;
    for (int i = 0; i < trees; i++) {
      Node *tree = grow(depth);
      nodes += count_nodes(tree);
      destroy(tree);
    }
    printf("%d trees of depth %d: %d nodes\n", trees, depth, nodes);
  }
  printf("the lasting tree: %d nodes\n", count_nodes(lasting));
  destroy(lasting);
}

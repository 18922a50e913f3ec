// The twin of bytecode.mpl.

#include "size.h"
#include <stdint.h>

enum { PUSH, LOAD, STORE, ADD, MULTIPLY, AND, SHIFT, LESS, JUMP, JUMP_IF_ZERO, HALT };
enum { START, NUMBER, STEPS };

static const int COLLATZ[] = {
    /*  0 */ LOAD, START, JUMP_IF_ZERO, 64,
    /*  4 */ LOAD, START, STORE, NUMBER,
    /*  8 */ PUSH, 1, LOAD, NUMBER, LESS, JUMP_IF_ZERO, 55,
    /* 15 */ LOAD, STEPS, PUSH, 1, ADD, STORE, STEPS,
    /* 22 */ LOAD, NUMBER, PUSH, 1, AND, JUMP_IF_ZERO, 46,
    /* 29 */ LOAD, NUMBER, PUSH, 3, MULTIPLY, PUSH, 1, ADD, STORE, NUMBER,
    /* 39 */ LOAD, STEPS, PUSH, 1, ADD, STORE, STEPS,
    /* 46 */ LOAD, NUMBER, PUSH, 1, SHIFT, STORE, NUMBER, JUMP, 8,
    /* 55 */ LOAD, START, PUSH, -1, ADD, STORE, START, JUMP, 0,
    /* 64 */ LOAD, STEPS, HALT,
};

static int64_t execute(const int *code, int64_t input) {
  int64_t variables[8] = {input}, stack[16] = {0};
  int depth = 0, counter = 0;
  for (;;) {
    int64_t top;
    switch (code[counter++]) {
    case PUSH: stack[depth++] = code[counter++]; break;
    case LOAD: stack[depth++] = variables[code[counter++]]; break;
    case STORE: variables[code[counter++]] = stack[--depth]; break;
    case ADD: top = stack[--depth]; stack[depth - 1] += top; break;
    case MULTIPLY: top = stack[--depth]; stack[depth - 1] *= top; break;
    case AND: top = stack[--depth]; stack[depth - 1] &= top; break;
    case SHIFT: top = stack[--depth]; stack[depth - 1] >>= top; break;
    case LESS: top = stack[--depth]; stack[depth - 1] = stack[depth - 1] < top; break;
    case JUMP: counter = code[counter]; break;
    case JUMP_IF_ZERO: counter = stack[--depth] == 0 ? code[counter] : counter + 1; break;
    default: return stack[depth - 1];
    }
  }
}

int main(int argc, char **argv) {
  printf("%ld steps\n", execute(COLLATZ, size_argument(argc, argv)));
}

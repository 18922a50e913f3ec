// The twin of n-body.mpl.

#include "size.h"
#include <math.h>

typedef struct {
  double x, y, z;
} Vector;

typedef struct {
  Vector position, velocity;
  double mass;
} Body;

enum { BODIES = 5 };

static Vector plus(Vector a, Vector b) { return (Vector){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vector minus(Vector a, Vector b) { return (Vector){a.x - b.x, a.y - b.y, a.z - b.z}; }
static Vector scaled(Vector a, double k) { return (Vector){a.x * k, a.y * k, a.z * k}; }
static double length_squared(Vector a) { return a.x * a.x + a.y * a.y + a.z * a.z; }

static Body planet(double mass, double radius, double tilt) {
  double speed = sqrt(1.0 / radius);
  return (Body){{radius, 0.0, 0.0}, {0.0, speed, speed * tilt}, mass};
}

static double energy(const Body *bodies) {
  double total = 0.0;
  for (int i = 0; i < BODIES; i++) {
    const Body *a = &bodies[i];
    total += 0.5 * a->mass * length_squared(a->velocity);
    for (int j = 0; j < i; j++) {
      const Body *b = &bodies[j];
      total -= a->mass * b->mass / sqrt(length_squared(minus(a->position, b->position)));
    }
  }
  return total;
}

static void advance(Body *bodies, double time) {
  for (int i = 0; i < BODIES; i++) {
    Body *a = &bodies[i];
    for (int j = 0; j < i; j++) {
      Body *b = &bodies[j];
      Vector apart = minus(a->position, b->position);
      double squared = length_squared(apart);
      double pull = time / (squared * sqrt(squared));
      a->velocity = minus(a->velocity, scaled(apart, b->mass * pull));
      b->velocity = plus(b->velocity, scaled(apart, a->mass * pull));
    }
  }
  for (int i = 0; i < BODIES; i++) {
    Body *body = &bodies[i];
    body->position = plus(body->position, scaled(body->velocity, time));
  }
}

int main(int argc, char **argv) {
  int steps = size_argument(argc, argv);
  Body bodies[BODIES] = {
      {{0.0, 0.0, 0.0}, {0.0, 0.0, 0.0}, 1.0},
      planet(0.00095, 5.2, 0.02),
      planet(0.00029, 9.6, -0.04),
      planet(0.000044, 19.2, 0.01),
      planet(0.000052, 30.1, 0.03),
  };
  printf("energy before: %.12f\n", energy(bodies));
  for (int i = 0; i < steps; i++) advance(bodies, 0.05);
  printf("energy after: %.12f\n", energy(bodies));
}

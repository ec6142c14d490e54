/* Six kernels, in what C and ISPC have in common. Each gives a whole number for an index. The includer defines SAME, which
 * marks what all lanes share, the float functions, and the tables: `shuffled`, `density`, `splits` and `below`. */

static inline unsigned int mixed(unsigned int x) {
  x = (x ^ (x >> 16)) * 0x45d9f3b;
  x = (x ^ (x >> 16)) * 0x45d9f3b;
  return x ^ (x >> 16);
}

static inline float fraction(unsigned int bits) { return (float)(int)(bits & 0xffff) * (1.0f / 65536); }

static inline int mandelbrot(int n) {
  float re = -2 + (float)(n & 1023) * (3.0f / 1024), im = -1 + (float)((n >> 10) & 1023) * (2.0f / 1024);
  float x = re, y = im;
  int steps = 0;
  for (; steps < 256; steps++) {
    if (x * x + y * y > 4) break;
    float next = x * x - y * y + re;
    y = 2 * x * y + im;
    x = next;
  }
  return steps;
}

static inline int binomial(int n) {
  float spot = 80 + 40 * fraction(mixed(n)), strike = 100, step = (0.5f + fraction(n)) / 64;
  float up = expf(0.3f * sqrtf(step));
  float down = 1 / up, growth = expf(0.03f * step);
  float chance = (growth - down) / (up - down), value[64];
  for (SAME int j = 0; j < 64; j++) {
    float gain = strike - spot * powf(up, (float)(2 * j - 63));
    value[j] = gain > 0 ? gain : 0;
  }
  for (SAME int j = 63; j > 0; j--)
    for (SAME int k = 0; k < j; k++) value[k] = ((1 - chance) * value[k] + chance * value[k + 1]) / growth;
  return (int)(100 * value[0]);
}

static inline float slope(int x, int y, int z, float dx, float dy, float dz) {
  int pick = shuffled[shuffled[shuffled[x] + y] + z] & 15;
  float u = pick < 8 ? dx : dy, v = pick < 4 ? dy : dz;
  return ((pick & 1) != 0 ? -u : u) + ((pick & 2) != 0 ? -v : v);
}

static inline float between(float share, float low, float high) { return low + share * (high - low); }
static inline float eased(float t) { return t * t * t * (t * (t * 6 - 15) + 10); }

static inline int noise(int n) {
  float x = (float)(n & 1023) * 0.01f, y = (float)((n >> 10) & 1023) * 0.01f, z = 0.6f, weight = 1, sum = 0;
  for (SAME int octave = 0; octave < 8; octave++) {
    float fx = floorf(x), fy = floorf(y), fz = floorf(z);
    float dx = x - fx, dy = y - fy, dz = z - fz;
    int i = (int)fx & 255, j = (int)fy & 255, k = (int)fz & 255;
    float u = eased(dx), v = eased(dy);
    float front = between(v, between(u, slope(i, j, k, dx, dy, dz), slope(i + 1, j, k, dx - 1, dy, dz)),
                          between(u, slope(i, j + 1, k, dx, dy - 1, dz), slope(i + 1, j + 1, k, dx - 1, dy - 1, dz)));
    float back = between(v, between(u, slope(i, j, k + 1, dx, dy, dz - 1), slope(i + 1, j, k + 1, dx - 1, dy, dz - 1)),
                         between(u, slope(i, j + 1, k + 1, dx, dy - 1, dz - 1),
                                 slope(i + 1, j + 1, k + 1, dx - 1, dy - 1, dz - 1)));
    sum += fabsf(weight * between(eased(dz), front, back));
    x *= 1.99f;
    y *= 1.99f;
    z *= 1.99f;
    weight *= 0.5f;
  }
  return (int)(1000 * sum);
}

/* A ray through a cube of 64 cells a side, until it leaves or little light is left. */
static inline int volume(int n) {
  float x = 8 + (float)(n & 511) * (47.0f / 512), y = 8 + (float)((n >> 9) & 511) * (47.0f / 512), z = 0;
  float dx = (x - 32) * 0.004f, dy = (y - 32) * 0.004f, light = 1, seen = 0;
  while (light > 0.05f && x >= 0 && x < 63 && y >= 0 && y < 63 && z < 63) {
    int i = (int)x, j = (int)y, k = (int)z;
    int cell = (k * 64 + j) * 64 + i;
    float u = x - (float)i, v = y - (float)j;
    float thick = between(v, between(u, density[cell], density[cell + 1]), between(u, density[cell + 64], density[cell + 65]));
    seen += light * thick;
    light *= expf(-thick);
    x += dx;
    y += dy;
    z += 0.5f;
  }
  return (int)(1000 * seen);
}

static inline bool hits_ball(float x, float y, float z, float dx, float dy, float dz) {
  float along = x * dx + y * dy + z * dz;
  float room = along * along - (x * x + y * y + z * z - 0.25f);
  if (room <= 0) return false;
  return along - sqrtf(room) > 0;
}

/* How many of 32 rays from a point of the floor reach the sky past three balls. */
static inline int occlusion(int n) {
  float x = (float)(n & 511) * (6.0f / 512) - 3, z = (float)((n >> 9) & 511) * (6.0f / 512) - 3;
  unsigned int bits = mixed(n);
  int open = 0;
  for (SAME int ray = 0; ray < 32; ray++) {
    bits = bits * 1664525 + 1013904223;
    float spread = sqrtf(fraction(bits >> 16)), turn = 6.2831853f * fraction(bits >> 4);
    float dx = cosf(turn) * spread, dz = sinf(turn) * spread, dy = sqrtf(1 - spread * spread);
    if (!hits_ball(-2 - x, 0.5f, -z, dx, dy, dz) && !hits_ball(-x, 0.5f, 1 - z, dx, dy, dz) &&
        !hits_ball(1 - x, 0.5f, -1 - z, dx, dy, dz))
      open++;
  }
  return open;
}

/* The leaves that 8 points reach in a k-d tree of uneven depth. */
static inline int descent(int n) {
  int sum = 0;
  unsigned int bits = mixed(n);
  for (SAME int point = 0; point < 8; point++) {
    bits = bits * 1664525 + 1013904223;
    float here = fraction(bits >> 16), other = fraction(bits >> 3);
    int node = 0;
    for (int next = below[0]; next != 0; next = below[node]) {
      node = next + (here > splits[node] ? 1 : 0);
      float last = here;
      here = other;
      other = last;
    }
    sum += node & 255;
  }
  return sum;
}

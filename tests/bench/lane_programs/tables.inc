/* The tables of kernels.inc, for C. */
enum { most_nodes = 8192 };
int shuffled[513];
float *density;
float splits[most_nodes];
int below[most_nodes];

static void split_node(int node, int depth, float low, float high, float other_low, float other_high) {
  static int nodes = 1;
  if (depth == 12 || (depth > 6 && node % 5 == 0)) return;
  const int first = below[node] = nodes;
  nodes += 2;
  const float middle = splits[node] = low + (high - low) * (node % 2 ? 0.4f : 0.55f);
  split_node(first, depth + 1, other_low, other_high, low, middle);
  split_node(first + 1, depth + 1, other_low, other_high, middle, high);
}

static void fill_tables(void) {
  for (int i = 0; i < 513; i++) shuffled[i] = (i * i * 6 + i * 167 + 13) & 255;
  density = malloc(64 * 64 * 64 * sizeof *density);
  for (int i = 0; i < 64 * 64 * 64; i++) {
    const int x = i % 64 - 32, y = i / 64 % 64 - 32, z = i / 4096 - 32, depth = 900 - x * x - y * y - z * z;
    density[i] = depth > 0 ? (float)(depth * (shuffled[i / 4 % 509] + 32)) * 1e-6f : 0;
  }
  split_node(0, 0, 0, 1, 0, 1);
}

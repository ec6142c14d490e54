/* The price of a call option in hundredths of a cent, two ways. */
static inline double normal_below(double x) { return 0.5 * erfc(-x * M_SQRT1_2); }

static inline int black_scholes(int n) {
  const double spot = 50 + (n & 1023) * 0.1, strike = 80 + (n >> 10 & 63), years = 0.25 + (n >> 16 & 15) * 0.125;
  const double rate = 0.03, spread = 0.3 * sqrt(years);
  const double upper = (log(spot / strike) + rate * years) / spread + spread / 2;
  return (int)(1e4 * (spot * normal_below(upper) - strike * exp(-rate * years) * normal_below(upper - spread)));
}

static inline double uniform_at(unsigned long counter) {
  unsigned long bits = counter * 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
  return ((double)(int)(bits >> 33) + 0.5) * 0x1p-31;
}

/* One path of an Asian option, with four dates. */
static inline int monte_carlo(int n) {
  double price = 100, sum = 0;
#pragma GCC unroll 4
  for (int date = 0; date < 4; date++) {
    const unsigned long counter = 8 * (unsigned long)n + 2 * (unsigned long)date;
    const double normal = sqrt(-2 * log(uniform_at(counter))) * cos(2 * M_PI * uniform_at(counter + 1));
    price *= exp(-0.00375 + 0.15 * normal);
    sum += price;
  }
  return (int)(1e4 * (sum > 400 ? sum / 4 - 100 : 0));
}

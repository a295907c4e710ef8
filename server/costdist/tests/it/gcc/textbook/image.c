// Toanalyze: bright(A, 2, n)
//   A[2*n] ~ bernoulli(p)
int bright(const int *pixels, int height, int width) {
  int count = 0;
  for (int y = 0; y < height; y++)
    for (int x = 0; x < width; x++)
      if (pixels[y * width + x]) count++;
  return count;
}

int publish(int n) { return n; }

"""Speed, reproductions of the papers, and studies on real data. See docs/performance.md."""

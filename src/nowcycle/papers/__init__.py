"""One replication a paper, through the public interface only."""

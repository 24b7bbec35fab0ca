"""Lets several processes share a decode: each saves its pipeline as a shard, and another merges the shards."""

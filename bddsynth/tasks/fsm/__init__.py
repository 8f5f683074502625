"""`encode`: state machines that correct or detect upsets."""

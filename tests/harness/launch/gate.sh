# Another solver, steered like gate.py. It names its worker, and starts a daemon that ignores TERM.
(trap '' TERM; sleep 1000 & touch "$GATE/$!.daemon")
touch "$GATE/$PPID.pid"
while [ -e "$GATE/closed" ] && [ "$(ls "$GATE"/*.pid | wc -l)" -gt "0$(cat "$GATE/closed")" ]; do
    sleep 0.05
done
if rm "$GATE/greedy" 2> /dev/null; then
    # Near the limit, a busy machine needs a moment to notice it before SLURM does.
    { head -c 450000000 /dev/zero; for _ in $(seq 90); do head -c 4000000 /dev/zero; sleep 0.15; done; } |
        tail -n 1 > /dev/null
fi
echo '{"status": "optimal", "objective": 1}' > "$1"

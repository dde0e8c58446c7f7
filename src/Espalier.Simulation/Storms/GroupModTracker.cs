using System.Runtime.InteropServices;

namespace Espalier.Simulation;

/// <summary>Takes each group-mod as the answer to its switch's oldest report, whatever the group-mod says.</summary>
internal sealed class GroupModTracker : IJoinTracker
{
    private readonly Dictionary<ModelSwitch, Queue<PendingJoin>?> unanswered = [];
    private readonly List<PendingJoin> answered = [];

    public void Expect(PendingJoin join) =>
        (CollectionsMarshal.GetValueRefOrAddDefault(unanswered, join.Port.Switch, out _) ??= []).Enqueue(join);

    public void OnChanged(ModelSwitch at, TableChange change)
    {
        if (change is GroupChange && unanswered.GetValueOrDefault(at) is { Count: > 0 } joins)
        {
            answered.Add(joins.Dequeue());
        }
    }

    public void Collect(List<PendingJoin> served)
    {
        served.AddRange(answered);
        answered.Clear();
    }
}

using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Queues;

/// <summary>Takes Espalier's queues off interfaces, and leaves each as its user had it.</summary>
internal static class QueueRemoval
{
    private const int Looks = 20;
    private static readonly TimeSpan BetweenLooks = TimeSpan.FromMilliseconds(100);

    /// <returns>The interfaces that had queues.</returns>
    public static async Task<List<Device>> RemoveAsync(List<Device> devices, CancellationToken stop)
    {
        var trees = await TrafficControl.ReadAsync(devices, stop);
        var queued = devices.FindAll(
            device => trees[device].Root?.Handle == OwnIds.Root || trees[device].Classes.Exists(OwnIds.IsOurs));

        // Without our filters, packets take the user's class again, and ours drain.
        await ApplyAsync(DeleteFilters);
        for (var look = 0; look == 0 || (look < Looks && trees.Values.Any(IsDraining)); look++)
        {
            await Task.Delay(BetweenLooks, stop);
            trees = await TrafficControl.ReadAsync(queued, stop);
        }

        await ApplyAsync(DeleteClasses);
        return queued;

        Task ApplyAsync(Action<TcCommands, QdiscTree> write) => TrafficControl.ApplyAsync(
            queued.SelectMany(device =>
            {
                var tc = new TcCommands(device, trees[device]);
                write(tc, trees[device]);
                return tc.Lines;
            }),
            stop);
    }

    private static bool IsDraining(QdiscTree tree) =>
        tree.Classes.Exists(each => each.IsOurs() && each.BacklogBytes > 0);

    private static void DeleteFilters(TcCommands tc, QdiscTree tree)
    {
        foreach (var filter in tree.Filters.Where(OwnIds.IsOurs).OrderByDescending(each => each.Preference))
        {
            tc.DeleteFilter(filter);
        }
    }

    private static void DeleteClasses(TcCommands tc, QdiscTree tree)
    {
        if (tree.Root?.Handle == OwnIds.Root)
        {
            tc.DeleteRoot();
            return;
        }

        foreach (var each in tree.Classes.Where(OwnIds.IsOurs).OrderByDescending(each => each.Id.Minor))
        {
            tc.DeleteClass(each.Id);
        }
    }
}

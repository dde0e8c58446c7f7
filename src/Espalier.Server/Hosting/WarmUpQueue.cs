using System.Threading.Channels;
using Espalier.Server.Telemetry;
using Espalier.Settings;

namespace Espalier.Server.Hosting;

/// <summary>Runs the warm-up once for each multicast algorithm in use, one at a time, and logs its failures.</summary>
/// <param name="warmUp">Takes an algorithm's name, and returns whether the warm-up ran to its end.</param>
internal sealed class WarmUpQueue(Func<string, bool> warmUp, ILogger logger)
{
    // Of the configurations that arrive during a warm-up, only the last matters.
    private readonly Channel<Configuration> configurations = Channel.CreateBounded<Configuration>(
        new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropOldest });

    public void Add(Configuration configuration) => configurations.Writer.TryWrite(configuration);

    public async Task RunAsync(CancellationToken stopping)
    {
        HashSet<string> done = [];
        await foreach (var configuration in configurations.Reader.ReadAllAsync(stopping))
        {
            foreach (var algorithm in AlgorithmsOf(configuration).Where(done.Add))
            {
                // A warm-up cannot be cancelled, and stopping must not wait for it.
                await Task.Run(() => Run(algorithm), stopping).WaitAsync(stopping);
            }
        }
    }

    private static IEnumerable<string> AlgorithmsOf(Configuration configuration) =>
        configuration.Channels.Select(channel => channel.Algorithm).OfType<string>()
            .Prepend(configuration.Algorithm ?? Routing.Algorithms.Default.Name);

    // The controller works without a warm-up, so a failure does not stop it.
    private void Run(string algorithm)
    {
        try
        {
            if (!warmUp(algorithm))
            {
                logger.WarmUpFailed(algorithm, null);
            }
        }
        catch (Exception failure)
        {
            logger.WarmUpFailed(algorithm, failure);
        }
    }
}

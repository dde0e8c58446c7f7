using System.ComponentModel;
using Espalier.Benchmarks;

var all = typeof(Benchmark).Assembly.GetTypes()
    .Where(type => type.IsSubclassOf(typeof(Benchmark)) && !type.IsAbstract)
    .Select(type => (Benchmark)Activator.CreateInstance(type)!)
    .OrderBy(benchmark => benchmark.Name)
    .ToList();

if (args.Except(all.Select(benchmark => benchmark.Name)).Any())
{
    Console.Error.WriteLine("Name the benchmarks to run, or none for all of them:");
    all.ForEach(benchmark => Console.Error.WriteLine($"  {benchmark.Name,-16} {benchmark.Description}"));
    return 2;
}

List<string> failed = [];
foreach (var benchmark in all.Where(benchmark => args.Length == 0 || args.Contains(benchmark.Name)))
{
    Console.WriteLine($"{benchmark.Name}: {benchmark.Description}");
    try
    {
        await benchmark.RunAsync();
        failed.AddRange(benchmark.HasFailed ? [benchmark.Name] : []);
    }
    catch (Exception failure) when (failure is InvalidOperationException or IOException or Win32Exception)
    {
        Console.WriteLine($"  FAILED: {failure.Message}");
        failed.Add(benchmark.Name);
    }

    Console.WriteLine();
}

Console.WriteLine(failed.Count == 0 ? "Every limit is kept." : $"These failed: {string.Join(", ", failed)}");
return failed.Count == 0 ? 0 : 1;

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

foreach (var benchmark in all.Where(benchmark => args.Length == 0 || args.Contains(benchmark.Name)))
{
    Console.WriteLine($"{benchmark.Name}: {benchmark.Description}");
    await benchmark.RunAsync();
    Console.WriteLine();
}

return all.Any(benchmark => benchmark.MissedATarget) ? 1 : 0;
